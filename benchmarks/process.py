"""What brushes and coats gain, and how long they take to plan: `python -m benchmarks.process`."""

import time
from pathlib import Path

from benchmarks.table import markdown
from spray_planner import Planner, load_job

_JOBS = {"window_frame": "brushes", "cabinet": "brushes", "flat_door": "two_coats"}


def run(public_jobs: Path) -> str:
    rows = []
    for file in (public_jobs / k / f"{n}.yaml" for k, own in _JOBS.items() for n in ("job", own)):
        if file.exists():
            began = time.perf_counter()
            plan = Planner().plan(load_job(file))
            taken_s, film = time.perf_counter() - began, plan.figures
            cells = f"{film.cv:.4f}", f"{film.time_s:.1f}", f"{film.paint_ml:.1f}", f"{taken_s:.1f}"
            rows.append([f"{file.parent.name}/{file.stem}", *cells])
    return markdown(["Job", "cv", "Cycle, s", "Paint, ml", "Planning, s"], rows)


if __name__ == "__main__":
    from benchmarks.__main__ import PUBLIC_JOBS

    Planner().warm_up()
    print(run(PUBLIC_JOBS))
