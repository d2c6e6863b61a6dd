"""Paint a part in simulation, through the ROS nodes, and compare the films."""

import argparse
from pathlib import Path

from spray_planner.commands import options, simulate
from spray_planner.commands.demo_loop import show_learning
from spray_planner.examples import EXAMPLE_JOB


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "job",
        type=Path,
        nargs="?",
        default=EXAMPLE_JOB,
        metavar="JOB",
        help="the job file (default: the bundled car door)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/demo"),
        metavar="DIR",
        help="the folder for the results (default: %(default)s)",
    )
    parser.add_argument(
        "--learn",
        action="store_true",
        help="go on to paint a part in a made-up booth, learn from it, and paint a second",
    )
    simulate.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    simulate.simulate(
        options.load(args), args, record=False, booth=None if args.learn else args.booth
    )
    if args.learn:
        show_learning(args)
