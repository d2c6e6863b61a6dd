"""The large job against the plain way, its replans, and the same job at ten times the size."""

import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks import plain
from benchmarks.scene import panel_job, post_job
from benchmarks.table import Row, markdown
from spray_planner import Plan, Planner
from spray_planner.arrays import Array, lengths, midpoints, poses_from
from spray_planner.compiled import one_blas_thread
from spray_planner.deposition.figures import mean_and_std
from spray_planner.progress import Progress
from spray_planner.timing.bound import least_variation_at_any_acceleration
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.variation import Gram, Variation

PIECES = 2_000
_REPEATS = 5


@dataclass(frozen=True)
class Run:
    """One first plan, in a process of its own."""

    name: str
    seconds: float
    stage_times_s: dict[str, float]
    pieces: int
    samples: int
    peak_mb: float


def run(folder: Path) -> tuple[list[Row], list[list[Run]]]:
    usual = _alone(folder, "Usual size", (1, 1), _REPEATS)
    rows = [*_against_plain(folder), *_replans(folder)]
    larger = [
        _alone(folder, "Ten times the passes", (1, 10), 3),
        _alone(folder, "Ten times, grown both ways", (10**0.5, 10**0.5), 3, segments=19_300),
    ]
    wrapped = [
        _alone(folder, "A wrapped post", (1, 1), _REPEATS, scene=post_job),
        _alone(folder, "Ten times as tall", (1, 10), 3, scene=post_job),
    ]
    return rows, [[usual, *larger], wrapped]


def profile(runs: list[Run]) -> str:
    """The runs side by side, as Markdown."""
    lines = {
        "Pieces": [f"{run.pieces:,}" for run in runs],
        "Samples": [f"{run.samples:,}" for run in runs],
        **{
            f"{stage}, s": [f"{run.stage_times_s[stage]:.2f}" for run in runs]
            for stage in runs[0].stage_times_s
        },
        "Whole plan, s": [f"{run.seconds:.2f}" for run in runs],
        "Times the first": [f"{run.seconds / runs[0].seconds:.1f}" for run in runs],
        "Peak memory, MB": [f"{run.peak_mb:,.0f}" for run in runs],
    }
    rows = [[name, *cells] for name, cells in lines.items()]
    return markdown(["", *(run.name for run in runs)], rows)


def _best(work: Callable[[], Any], repeats: int = _REPEATS) -> tuple[float, Any]:
    """The least time of some runs, s, and that run's result."""
    best = np.inf, None
    for _ in range(repeats):
        began = perf_counter()
        result = work()
        best = min(best, (perf_counter() - began, result), key=lambda run: run[0])
    return best


def _alone(*arguments: Any, **keys: Any) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_first_plan, *arguments, **keys).result()


def _first_plan(
    folder: Path, name: str, times: tuple, repeats: int, scene: Any = panel_job, **keys: Any
) -> Run:
    job, path = scene(folder, times, **keys)
    Planner().warm_up()

    def first_plan() -> tuple:
        plan = Planner().plan(job, path)
        return plan.stage_times_s, plan.pieces, len(plan.films.counted)

    first = _best(first_plan, 1)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds, sizes = min(first, _best(first_plan, repeats - 1), key=lambda run: run[0])
    return Run(name, seconds, *sizes, peak_mb)


def _against_plain(folder: Path) -> list[Row]:
    """Both sides get the same samples and the same poses, one for each piece. They take turns."""
    job, path = panel_job(folder)
    film_model = replace(Planner().booth(job).film_model, shadow_stride=None)
    along = np.r_[0.0, np.cumsum(lengths(np.diff(path.xyz, axis=0)))]
    at = midpoints(np.linspace(0, along[-1], PIECES + 1))
    values = np.array([np.interp(at, along, row) for row in np.c_[path.xyz, path.quat_xyzw].T]).T
    poses = poses_from(values[:, :3], values[:, 3:])
    least_times = np.full(PIECES, along[-1] / PIECES / job.limits.max_speed)
    weight, mean = film_model.surface.area_m2 / film_model.surface.area_m2.sum(), job.film.target_um

    def ours() -> Array:
        with one_blas_thread():
            rates = film_model.rates(poses)
            growth = rates.growth(weight)
            gram = rates.gram(weight, np.arange(PIECES), np.ones(PIECES), Progress())
            start, band = np.full(PIECES, mean / growth.sum()), Band.around(gram, values[:, :3])
            variation = Variation(
                Gram(gram), sp.identity(PIECES, format="csr") / mean, growth / mean
            )
            return least_variation_at_any_acceleration(variation, least_times, start, band=band)

    def theirs() -> Array:
        return plain.least_variation(film_model.surface, film_model.gun, poses, mean, least_times)

    works = (theirs, 1), (ours, 1), (lambda: Planner().plan(job, path).pieces, 2)
    turns = [[_best(*work) for work in works] for _ in range(_REPEATS)]
    plain_s, ours_s, whole_s = np.min([[run[0] for run in turn] for turn in turns], axis=0)
    plain_times, our_times, _ = (run[1] for run in turns[0])
    matrix = plain.rates(film_model.surface, film_model.gun, poses)
    stds = [mean_and_std(matrix @ times, weight)[1] for times in (plain_times, our_times)]
    if abs(stds[1] / stds[0] - 1) > 1e-3:
        raise RuntimeError(f"the optima differ: standard deviations of {stds} µm")
    note = f"{PIECES:,} × {len(weight):,}; the optima differ by {stds[1] / stds[0] - 1:.3%}"
    whole = "The whole plan: shadows, IK, limits and the check"
    return [
        Row("P and the QP with speed bounds", plain_s, ours_s, note),
        Row(whole, plain_s, whole_s, "the same baseline"),
    ]


def _replans(folder: Path) -> list[Row]:
    """First plans and replans take turns, so that a busy spell of the machine slows both."""
    job, path = panel_job(folder)
    time_s = Planner().plan(job, path).figures.time_s
    changes = {
        "another film target": {"film.target_um": 28},
        "another flow": {"gun.flow_ml_min": 270},
        "a time bound 3% shorter": {"max_time": 0.97 * time_s},
        "constant speed": {"objective": "constant_speed"},
        "min_time with a least film": {
            "objective": "min_time",
            "film.target_um": None,
            "film.min_um": 18,
        },
    }
    rows = []
    for name, keys in changes.items():
        changed = panel_job(folder, **keys)[0]
        runs, first_s = [], np.inf
        for _ in range(_REPEATS):  # from the first job each time, as a repeat would find all cached
            first_s = min(first_s, _best(partial((planner := Planner()).plan, job, path), 1)[0])
            runs.append(_best(partial(planner.plan, changed, path), 1))
        seconds, again = min(runs, key=lambda run: run[0])
        if not _same(again, Planner().plan(changed, path)):
            raise RuntimeError(f"the replan for {name} differs from a first plan")
        rows.append(Row(f"A replan for {name}", first_s, seconds, "the same points"))
    return rows


def _same(one: Plan, other: Plan) -> bool:
    return all(
        np.array_equal(getattr(one.joints, field), getattr(other.joints, field))
        for field in ("time_s", "position", "gun")
    )
