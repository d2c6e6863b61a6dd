"""Run the path in a bag through the ROS nodes and the simulated arm."""

import argparse
from pathlib import Path

from spray_planner.commands import options, simulate
from spray_planner.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a ROS 2 or ROS 1 bag")
    parser.add_argument("--job", type=Path, required=True, metavar="JOB", help="the job file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    parser.add_argument("--topic", help="the topic that holds the path, where several could")
    simulate.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from spray_planner.bags.read import open_bag
    from spray_planner.bags.recording import path_topic
    from spray_planner.job.load import load_job

    if args.bag.resolve().is_relative_to((args.out / simulate.BAG).resolve()):
        raise InputError(
            f"the bag of this run would replace {args.bag}. Choose another --out.",
            code="output.exists",
        )
    # The job's unit is that of its own table; a bag is always in metres.
    overrides = {"path.unit": None, **options.overrides(args), "path.file": args.bag}
    if args.topic:
        overrides["path.topic"] = args.topic
    job = load_job(args.job, overrides)
    with open_bag(args.bag) as bag:
        path_topic(bag, job, key="--topic")  # so that a choice of topics names this option
    simulate.simulate(job, args, record=True, booth=args.booth)
