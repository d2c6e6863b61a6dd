"""The commands of the learning loop, each as a whole process, beside planning the part."""

import subprocess
import sys
import tempfile
from pathlib import Path
from timeit import repeat

from benchmarks.table import markdown
from spray_planner.examples import EXAMPLE_JOB

_PUBLIC = "flat_door/job", "fuselage/moved", "cabinet/job", "chair/job"


def run(public: Path) -> str:
    """The table, as Markdown. The public jobs are left out where their folder is absent."""
    rows = []
    for job in filter(Path.exists, [EXAMPLE_JOB, *(public / f"{name}.yaml" for name in _PUBLIC)]):
        with tempfile.TemporaryDirectory() as folder:
            first, points = ["first", "--job", job], ["--points", "points.csv"]
            plan_s = _seconds(folder, 2, "plan", job, "--out", "first", "--no-report")
            choice_s = _seconds(folder, 2, "gauge-points", *first, "--out", "points.csv")
            _seconds(folder, 1, "rehearse", *first, *points, "--out", "read.csv")
            given = "--readings", "read.csv", "--out", "learned.yaml"
            learn_s = _seconds(folder, 2, "learn", *first, *points, *given)
        times = (f"{each:.1f}" for each in (plan_s, choice_s, learn_s))
        rows.append([f"{job.parent.name}/{job.stem}", *times])
    return markdown(["Job", "plan --no-report, s", "gauge-points, s", "learn, s"], rows)


def _seconds(folder: str, runs: int, *words: object) -> float:
    line = [sys.executable, "-m", "spray_planner", *map(str, words)]
    options = {"check": True, "capture_output": True, "cwd": folder}
    return min(repeat(lambda: subprocess.run(line, **options), number=1, repeat=runs))
