"""Paint a part in simulation, through the ROS nodes, and compare the films."""

import argparse
from pathlib import Path

from spray_planner.commands import options, simulate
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
    simulate.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    simulate.simulate(options.load(args), args, record=False)
