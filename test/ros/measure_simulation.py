"""The figures of docs/simulation.md: `python test/ros/measure_simulation.py [--real-time] JOB`."""

import argparse
import tempfile
from pathlib import Path

from ros_bench import Bench, edge_errors_m

from spray_planner import Planner, load_job
from spray_planner.path.placing import base_frame
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.demo.processes import isolate

DELAYS_S = {"gun.open_delay": 0.05, "gun.close_delay": 0.03}


def measure(job_file, scaling, real_time):
    job = load_job(job_file, DELAYS_S)
    plan, shared = Planner().plan(job), {"job": job_file, "use_sim_time": not real_time, **DELAYS_S}
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        bench.start("sim_arm", speed_scaling=scaling, real_time_factor=8.0, **shared)
        bench.start("planner_node", **shared)
        bench.plan(read_path(job), base_frame(job))
        bench.execute()
        bench.until(lambda: bench.status("execution")["state"] in ("finished", "failed"), 1000)
        bench.ends("finished")
        summary = bench.summary("sim_arm")
    laid, errors_m = summary["simulated"], edge_errors_m(summary, plan)
    print(
        f"{scaling:.0%} speed: mean {laid['mean_um'] * scaling / plan.figures.mean_um - 1:+.2%}, "
        f"cv {laid['cv'] - plan.figures.cv:+.5f}, "
        f"worst of {len(errors_m)} gun edges {errors_m.max() * 1e3:.1f} mm",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path)
    parser.add_argument("--real-time", action="store_true", help="leave /clock out")
    args = parser.parse_args()
    isolate()
    for scaling in (1.0, 0.5):
        measure(args.job.absolute(), scaling, args.real_time)
