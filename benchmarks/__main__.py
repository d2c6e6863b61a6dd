"""Every speed comparison in one run: `python -m benchmarks [JOB ...]`. Keep the machine idle.

The jobs, by default the example and any in ../shared, are timed as commands and in a node.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from timeit import repeat

from benchmarks import large, learning, paper, process, reshaped
from benchmarks.table import markdown, table
from spray_planner import Planner
from spray_planner.examples import EXAMPLE_JOB

PUBLIC_JOBS = Path(__file__).resolve().parents[2] / "shared/data/jobs"
_TAUGHT = [f"{name}/job.yaml" for name in ("ridged_panel", "long_beam", "fuselage", "tank")]


def command_s(job: Path, out: Path) -> float:
    """The least time of `plan --no-report` as a whole process."""
    command = [sys.executable, "-m", "spray_planner", "plan", job, "--out", out, "--no-report"]
    runs = repeat(
        lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=5
    )
    return min(runs)


def main() -> int:
    jobs = [Path(name) for name in sys.argv[1:]]
    jobs = jobs or [EXAMPLE_JOB, *filter(Path.exists, (PUBLIC_JOBS / name for name in _TAUGHT))]
    Planner().warm_up()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows, runs = large.run(folder)
        print(table([*paper.run(), *rows]), *map(large.profile, runs), sep="\n\n", end="\n\n")
        print(reshaped.run(PUBLIC_JOBS), end="\n\n", flush=True)
        print(process.run(PUBLIC_JOBS), end="\n\n", flush=True)
        print(learning.run(PUBLIC_JOBS), end="\n\n", flush=True)
        timed = [*jobs, *filter(Path.exists, [PUBLIC_JOBS / "chair/rings.yaml"])]
        times = [[job.parent.name, f"{command_s(job, folder / 'out'):.2f}"] for job in timed]
    print(markdown(["Job", "plan --no-report, s"], times), flush=True)
    return subprocess.call([sys.executable, "-m", "benchmarks.soak", "--replans", "0", *jobs])


if __name__ == "__main__":
    sys.exit(main())
