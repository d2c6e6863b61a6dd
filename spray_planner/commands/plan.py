"""Time a job's taught path, and write the trajectory, the film and the report."""

import argparse
from pathlib import Path

from spray_planner.commands import options, terminal

VERDICT_NOT_MET = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", type=Path, metavar="JOB", help="the job file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
    parser.add_argument(
        "--strict", action="store_true", help="exit with status 4 if the verdict is not met"
    )
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    job = options.load(args)
    options.require_folder(args.out)
    with terminal.show_progress() as progress:
        from spray_planner.outputs.text import describe_plan
        from spray_planner.outputs.write import write_plan
        from spray_planner.planning.planner import Planner

        plan = Planner().plan(job, progress=progress)
        with progress.stage("writing"):
            files = write_plan(plan, args.out, report=not args.no_report)
    severe = [warning for warning in plan.diagnostics if warning.severity == "severe"]
    for warning in severe:
        terminal.warn(warning)
    print(describe_plan(plan))
    print(f"\nPlan {plan.identity.digest}: the verdict is {plan.verdict.word}")
    print(f"Wrote {', '.join(file.name for file in files)} to {args.out}")
    for warning in plan.diagnostics[len(severe) :]:
        terminal.warn(warning)
    return VERDICT_NOT_MET if args.strict and not plan.verdict.met else 0
