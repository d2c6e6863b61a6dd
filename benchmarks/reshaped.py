"""Moved and generated paths, and cells, each beside a plain plan."""

from pathlib import Path
from time import perf_counter

from benchmarks.table import markdown
from spray_planner import Plan, Planner, load_job
from spray_planner.examples import EXAMPLE_JOB

MOVED = {"path.max_shift": 0.05, "path.max_tilt_deg": 15}


def run(public: Path) -> str:
    """The table, as Markdown. The public jobs are left out where their folder is absent."""
    examples = EXAMPLE_JOB.parents[1]
    pairs = [
        (EXAMPLE_JOB, MOVED, EXAMPLE_JOB),
        (examples / "cover/job.yaml", {}, EXAMPLE_JOB),
        (examples / "stool/job.yaml", {}, EXAMPLE_JOB),
        *(
            (public / name / "moved.yaml", {}, public / name / "job.yaml")
            for name in ("ridged_panel", "long_beam", "fuselage")
        ),
        (public / "long_beam/cell.yaml", {}, public / "long_beam/job.yaml"),
        *((public / name / "job.yaml", {}, EXAMPLE_JOB) for name in ("flat_door", "chair")),
    ]
    rows = []
    for file, changes, plain in (pair for pair in pairs if pair[0].exists()):
        (seconds, plan), (plain_s, _) = _timed(file, changes), _timed(plain, {})
        name = f"{file.parent.name}/{file.stem}{', moved' * bool(changes)}"
        figures = f"{plan.figures.cv:.4f}", f"{plan.disturbed.cv:.4f}", f"{plan.figures.time_s:.1f}"
        beside = f"{plain.parent.name}/{plain.stem}", f"{plain_s:.2f}", f"{seconds / plain_s:.1f}"
        rows.append([name, *figures, f"{seconds:.2f}", *beside])
    titles = [
        "Job",
        "cv",
        "Disturbed",
        "Cycle, s",
        "First plan, s",
        "Beside",
        "Its plan, s",
        "Ratio",
    ]
    return markdown(titles, rows)


def _timed(file: Path, changes: dict) -> tuple[float, Plan]:
    """The best of three first plans, or of as many as begin within ten seconds."""
    job, runs = load_job(file, changes), []
    while len(runs) < 3 and sum(runs) < 10:
        began = perf_counter()
        plan = Planner().plan(job)
        runs.append(perf_counter() - began)
    return min(runs), plan
