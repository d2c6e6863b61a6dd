"""Fit a gun to gauge readings of a test stripe or spot, and write a gun file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.commands.numbers import positive, share
from spray_planner.errors import InputError

if TYPE_CHECKING:
    from spray_planner.calibration.trials import Trial

_MOST_STANDOFF_M, _MOST_SPEED_M_S = 5.0, 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--stripe", type=Path, metavar="FILE", help="readings across a stroke as it is painted")
    add("--spot", type=Path, metavar="FILE", help="readings of a spot: by radius, or by x and y")
    add = parser.add_argument
    add("--cross-stripe", type=Path, metavar="FILE", help="a stripe with the gun turned 90°")
    add("--standoff", type=positive, required=True, metavar="M", help="nozzle to plate, m")
    add("--speed", type=positive, metavar="M_S", help="the stripes' speed, m/s")
    add("--passes", type=positive, default=1, metavar="N", help="coats on each stripe (default 1)")
    add("--time", type=positive, metavar="S", help="how long the spot was sprayed, s")
    add(
        "--model",
        choices=("beta", "gaussian", "cone", "cauchy", "measured"),
        default="beta",
        help="the pattern to fit (default beta); a ring needs measured",
    )
    add("--flow-ml-min", type=positive, metavar="ML_MIN", help="wet paint through the gun")
    add("--solids", type=share, metavar="SHARE", help="the share of that volume left when dry")
    options.add_units(parser)
    add("--out", type=Path, required=True, metavar="FILE", help="the gun file, such as gun.yaml")


def run(args: argparse.Namespace) -> None:
    _check(args)
    from spray_planner.calibration.gun_file import calibrate, write_gun_file

    paint = (args.flow_ml_min, args.solids) if args.solids else None
    result = calibrate(args.model, _trials(args), args.standoff, paint)
    names = write_gun_file(args.out, result)
    for key, value in result.gun.items():
        error = result.fit.uncertainty.get(key)
        spread = "" if error is None else f"  ±{error:.1%}" if error < 1 else "  over ±100%"
        print(f"{key}: {value}{spread}")
    print(
        f"\nResidual: {result.residual_um:.2f} µm rms, {result.residual_share:.1%} of the thickest "
        f"reading\nWrote {', '.join(names)} to {args.out.parent}"
    )
    for warning in result.warnings:
        terminal.warn(warning)


def _check(args: argparse.Namespace) -> None:
    if args.stripe and (not args.speed or args.time):
        raise InputError("--stripe takes --speed, in m/s, and no --time.", code="command.option")
    if args.spot and (not args.time or args.speed or args.cross_stripe):
        raise InputError(
            "--spot takes --time, in seconds, and no --speed or --cross-stripe.",
            code="command.option",
        )
    if bool(args.flow_ml_min) != bool(args.solids):
        raise InputError(
            "--flow-ml-min and --solids go together: give both or neither.", code="command.option"
        )
    if args.standoff > _MOST_STANDOFF_M:
        raise InputError(
            f"--standoff is in metres, and {args.standoff:g} looks like mm or inches.",
            code="command.option",
        )
    if (args.speed or 0) > _MOST_SPEED_M_S:
        raise InputError(
            f"--speed is in m/s, and {args.speed:g} looks like mm/s or m/min.",
            code="command.option",
        )
    if args.out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(
            f"--out names the gun file, as in {args.out.with_suffix('') / 'gun.yaml'}.",
            code="command.option",
        )
    options.require_folder(args.out.parent)
    if args.out.exists():
        from spray_planner.job.load import load_gun

        try:
            load_gun(args.out)
        except InputError:
            raise InputError(
                f"--out {args.out} exists, and is not a gun file.", code="output.exists"
            ) from None


def _trials(args: argparse.Namespace) -> list[Trial]:
    from spray_planner.calibration.trials import read_trial
    from spray_planner.files.readings import ReadingOptions

    given = ReadingOptions(args.position_unit, args.film_unit, args.decimal)
    if args.spot:
        return [read_trial("spot", args.spot, args.passes * args.time, given)]
    trials = [read_trial("stripe", args.stripe, args.passes / args.speed, given)]
    if args.cross_stripe:
        trials.append(read_trial("cross stripe", args.cross_stripe, trials[0].exposure, given))
    return trials
