"""Beside a running driver, try each precondition of a run without moving the arm."""

from __future__ import annotations

import argparse
import re
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spray_planner.commands import options
from spray_planner.errors import InputError

if TYPE_CHECKING:
    from spray_planner.service.preflight import Finding

NOT_READY = 1
MARKS = {"passed": "✓", "failed": "✗", "noted": "-"}
PLAIN_MARKS = {"passed": "+", "failed": "X", "noted": "-"}
WIDTH, INDENT = 100, 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--job", type=Path, help="the job file (default: the planner's)")
    parser.add_argument("--namespace", default="", metavar="NS", help="the driver's namespace")
    parser.add_argument(
        "--params-file",
        metavar="FILE",
        help="a parameter file, or the name of one in config/ (default: the parameters of the "
        "planner if it runs, and else its defaults)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the planner, as in controller=arm_controller; may be repeated",
    )
    parser.add_argument(
        "--listen",
        type=float,
        default=2.0,
        metavar="S",
        help="how many seconds to listen for (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    options.require_ros()
    from spray_planner.ros.check.survey import check_cell

    if not 0.5 <= args.listen <= 600:
        text = f"--listen must be between 0.5 and 600, not {args.listen:g}."
        raise InputError(text, code="command.option")
    config, findings = check_cell(_ros_args(args), _given(args), not args.params_file, args.listen)
    defaults = f"the defaults, as no planner was found in the namespace {_namespace(args)}"
    source = "the running planner" if config.from_planner else args.params_file or defaults
    print(f"Parameters are from {source}.\n")
    marks = MARKS if (sys.stdout.encoding or "").lower().startswith("utf") else PLAIN_MARKS
    for finding in findings:
        print(_lines(finding, marks[finding.result]))
    failed = [each.subject for each in findings if each.result == "failed"]
    print(
        f"\nNot ready: {', '.join(failed)}."
        if failed
        else "\nNo fault was found. Nothing was moved."
    )
    return NOT_READY if failed else 0


def _namespace(args: argparse.Namespace) -> str:
    namespace = f"/{args.namespace.strip('/')}"
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII):
        raise InputError(f"--namespace {args.namespace}: not a ROS name.", code="command.option")
    return namespace


def _ros_args(args: argparse.Namespace) -> list[str]:
    from spray_planner.ros.common.config import parameter_file

    words = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={_namespace(args)}"]
    if args.params_file:
        words += ["--params-file", str(parameter_file(args.params_file))]
    return words


def _given(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: "null" if v is None else v for name, v in options.overrides(args).items()}
    return given | ({"job": str(args.job)} if args.job else {})


def _lines(finding: Finding, mark: str) -> str:
    head = f"{mark} {finding.subject}".ljust(INDENT)
    paragraphs = [(head, finding.text), *[(" " * INDENT, finding.remedy)] * bool(finding.remedy)]
    return "\n".join(
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=first,
            subsequent_indent=" " * INDENT,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for first, text in paragraphs
    )
