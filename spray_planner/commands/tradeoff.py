"""Plan a job at several cycle times, to show what evenness each second buys."""

import argparse
from pathlib import Path

from spray_planner.commands import options, terminal
from spray_planner.errors import InputError

MOST_POINTS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", type=Path, metavar="JOB", help="the job file")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for tradeoff.csv and tradeoff.png"
    )
    parser.add_argument(
        "--points", type=int, default=7, metavar="N", help="how many plans (default: %(default)s)"
    )
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    if not 2 <= args.points <= MOST_POINTS:
        raise InputError(
            f"--points must be from 2 to {MOST_POINTS}, not {args.points}", code="command.option"
        )
    job = options.load(args)
    if args.out:
        options.require_folder(args.out)
    with terminal.show_progress() as progress:
        from spray_planner.files.atomic import replace_files
        from spray_planner.outputs.process_tables import cost_rows
        from spray_planner.outputs.text import figures_table, text_table
        from spray_planner.outputs.tradeoff import tradeoff_csv, tradeoff_picture
        from spray_planner.planning.planner import Planner
        from spray_planner.planning.tradeoff import trade_off

        plans = trade_off(Planner(), job, args.points, progress)
        if args.out:
            replace_files(
                args.out,
                {"tradeoff.csv": tradeoff_csv(plans), "tradeoff.png": tradeoff_picture(plans)},
            )
    rows = {f"plan {number}": plan.figures for number, plan in enumerate(plans, 1)}
    rows["constant speed"] = plans[-1].constant_speed
    print(figures_table(rows))
    if plans[-1].costs:
        print("\n" + text_table(cost_rows(job, rows)))
    print("\nTo take one, plan with its time as the bound: --set max_time=SECONDS")
    if args.out:
        print(f"Wrote tradeoff.csv, tradeoff.png to {args.out}")
    for warning in plans[-1].diagnostics:
        terminal.warn(warning)
