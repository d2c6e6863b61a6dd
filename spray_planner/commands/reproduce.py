"""Compute the paper's Tables I to IV, and draw its Figures 3 to 6."""

from __future__ import annotations

import argparse
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.outputs.text import text_table

if TYPE_CHECKING:
    from spray_planner.paper.studies import Entry

NOTES = """\
NP is the standard formulation, a nonlinear program; LP and QP are the paper's own.
The paper's CPU times are those of a SPARCstation 5.
Constant speed cannot lay the film within time 26, here as in the paper.
Two entries are not expected to agree: the cone's minimum variation by NP is a local optimum,
and the time of its unbounded minimum variation is ill-determined."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/paper"),
        metavar="DIR",
        help="the folder for the figures and tables.csv (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    options.require_folder(args.out)
    with terminal.show_progress() as progress:
        from spray_planner.files.atomic import replace_files
        from spray_planner.outputs.motion_tables import csv_text
        from spray_planner.paper.figures import draw_figures
        from spray_planner.paper.studies import TITLES, run_studies

        studies = run_studies(progress=progress)
        with progress.stage("drawing"):
            header = ["table", "solution", "quantity", "paper", "ours"]
            files: dict[str, bytes | str | None] = {
                **draw_figures(studies),
                "tables.csv": csv_text(header, map(astuple, studies.entries)),
            }
            replace_files(args.out, files)
    print("Ramabhadran and Antonio (1997), IEEE Transactions on Robotics and Automation\n")
    for table, title in TITLES.items():
        rows = [_cells(entry) for entry in studies.entries if entry.table == table]
        print(f"Table {table}: {title}")
        print(text_table([["", "paper", "ours", "difference"], *rows]), end="\n\n")
    print(f"{NOTES}\n\nWrote {', '.join(files)} to {args.out}")


def _cells(entry: Entry) -> list[str]:
    difference = "" if entry.quantity == "CPU s" else f"{entry.ours / entry.paper - 1:+.1%}"
    name = f"  {entry.solution}: {entry.quantity}"
    return [name, f"{entry.paper:g}", f"{entry.ours:.4g}", difference]
