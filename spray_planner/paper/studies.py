"""Tables I to IV computed afresh, with the paper's printed figures beside ours."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spray_planner.compiled import one_blas_thread
from spray_planner.paper import alternate, standard
from spray_planner.paper.appendix import SIDE, PaperResult, centres
from spray_planner.paper.models import CAUCHY, CONE, Model
from spray_planner.progress import Progress

GRID = 200  # cells along each side of the plate
TIGHT_TIME = 26.0

TITLES = {
    "I": "the infinite range (Cauchy) model",
    "II": "the finite range (cone) model",
    "III": "minimum time, constant speed and minimum variation (cone)",
    "IV": "minimum variation with a bound on the time (cone)",
}
# The optimum and the CPU seconds on a SPARCstation 5, for each of PROBLEMS.
PRINTED = {
    "I": [(4.84, 37.59), (4.84, 3.65), (0.00164, 1262.2), (0.00159, 12.35)],
    "II": [(15.94, 2959.78), (15.94, 3.65), (0.2899, 23679.9), (0.1822, 63.73)],
}
PROBLEMS: dict[str, Callable[..., PaperResult]] = {
    "minimum time, NP": standard.minimum_time,
    "minimum time, LP": alternate.minimum_time,
    "minimum variation, NP": standard.minimum_variation,
    "minimum variation, QP": alternate.minimum_variation,
}


@dataclass(frozen=True)
class Entry:
    table: str
    solution: str
    quantity: str
    paper: float
    ours: float


@dataclass(frozen=True, eq=False)
class Studies:
    entries: list[Entry]
    cone: dict[str, PaperResult]
    """The cone's time profiles, by `Entry.solution`."""


def run_studies(grid: int = GRID, progress: Progress | None = None) -> Studies:
    """Solve every problem of the paper by midpoint quadrature on `grid` × `grid` cells."""
    progress, cells = progress or Progress(), centres(SIDE, grid)
    with one_blas_thread():
        # Imports and compilation are no part of the CPU times.
        alternate.minimum_variation(CONE, cells)
        alternate.minimum_time(CONE, cells)
        entries, _ = _compare_formulations("I", CAUCHY, grid, progress)
        more, cone = _compare_formulations("II", CONE, grid, progress)
    entries += more
    steady = alternate.constant_speed(CONE, cells)
    within = partial(alternate.minimum_variation, CONE, cells)
    for table, name, solution, paper_variation, paper_time in (
        ("III", "minimum time", cone["minimum time, LP"], 12.23, 15.94),
        ("III", "constant speed", steady, 0.1901, 28.19),
        ("III", "minimum variation", cone["minimum variation, QP"], 0.1822, 39.98),
        ("IV", "within the constant-speed time", within(steady.time), 0.1843, 28.19),
        ("IV", "within time 26", within(TIGHT_TIME), 0.1852, TIGHT_TIME),
    ):
        cone[name] = solution
        entries.append(Entry(table, name, "variation", paper_variation, solution.variation))
        entries.append(Entry(table, name, "time", paper_time, solution.time))
    return Studies(entries, cone)


def _compare_formulations(
    table: str, model: Model, grid: int, progress: Progress
) -> tuple[list[Entry], dict[str, PaperResult]]:
    entries, solutions = [], {}
    for (name, solve), (optimum, cpu_s) in zip(PROBLEMS.items(), PRINTED[table], strict=True):
        with progress.stage(f"{model.name}: {name}"):
            began = time.process_time()
            solutions[name] = solve(model, centres(SIDE, grid))
            took_s = time.process_time() - began
        quantity = "time" if "time" in name else "variation"
        entries.append(Entry(table, name, quantity, optimum, getattr(solutions[name], quantity)))
        entries.append(Entry(table, name, "CPU s", cpu_s, took_s))
    return entries, solutions
