"""Fit a gun or a brush to gauge readings of a test stripe or spot, and write a gun file."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.commands.numbers import positive, share
from spray_planner.errors import InputError

if TYPE_CHECKING:
    from spray_planner.calibration.losses import Stripe
    from spray_planner.calibration.trials import Kind, Trial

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
    add("--far-stripe", type=Path, metavar="FILE", help="the stripe again, from another distance")
    add("--far-standoff", type=positive, metavar="M", help="that distance, m")
    add("--tilted-stripe", type=Path, metavar="FILE", help="the stripe again, on a tilted plate")
    add("--tilt-deg", type=positive, metavar="DEG", help="that tilt, about the stripe's own line")
    add(
        "--from-axis",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the positions are from the line under the nozzle, along its +Y, which has this "
        "direction in the cell: also fit a lopsided fan, the aim and the drift",
    )
    add("--flow-ml-min", type=positive, metavar="ML_MIN", help="wet paint through the gun")
    add("--solids", type=share, metavar="SHARE", help="the share of that volume left when dry")
    options.add_units(parser)
    add("--out", type=Path, required=True, metavar="FILE", help="the gun file, such as gun.yaml")


def run(args: argparse.Namespace) -> None:
    _check(args)
    import numpy as np

    from spray_planner.calibration.gun_file import calibrate, write_gun_file

    paint = (args.flow_ml_min, args.solids) if args.solids else None
    result = calibrate(args.model, _trials(args), args.standoff, paint)
    if (further := _further_stripes(args)) or args.from_axis:
        result = result.with_losses(further, args.from_axis and np.array(args.from_axis))
    names = write_gun_file(args.out, result)
    for key, value in result.gun.items():
        error = result.fit.uncertainty.get(key)
        spread = "" if error is None else f"  ±{error:.1%}" if error < 1 else "  over ±100%"
        print(f"{key}: {value}{spread}")
    for key, error in result.losses.errors.items() if result.losses else ():
        print(f"departures.{key}: {result.departures[key]}  ±{error:.2g}")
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
    _check_further(args)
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


def _check_further(args: argparse.Namespace) -> None:
    far_m, tilt_deg, direction = args.far_standoff, args.tilt_deg, args.from_axis
    faults = {
        "--far-stripe and --far-standoff go together": bool(args.far_stripe) != bool(far_m),
        "--tilted-stripe and --tilt-deg go together": bool(args.tilted_stripe) != bool(tilt_deg),
        "--far-stripe, --tilted-stripe and --from-axis need --stripe, not --spot": (
            args.spot and (far_m or tilt_deg or direction)
        ),
        "--far-standoff is in metres, and must differ from --standoff by 15% to 3 times": (
            far_m and not math.log(1.149) < abs(math.log(far_m / args.standoff)) < math.log(3.01)
        ),
        "--tilt-deg must be from 20 to 70; 45 is best": tilt_deg and not 20 <= tilt_deg <= 70,
        "--from-axis needs a direction, such as 0 0 1 for a fan that stands upright": (
            direction and not 0 < math.hypot(*direction) < math.inf
        ),
    }
    for text in (text for text, found in faults.items() if found):
        raise InputError(f"{text}.", code="command.option")


def _further_stripes(args: argparse.Namespace) -> list[Stripe]:
    from spray_planner.calibration.losses import Stripe

    given = (
        (args.far_stripe, args.far_standoff, 0),
        (args.tilted_stripe, args.standoff, args.tilt_deg),
    )
    return [
        Stripe(_read(args, "stripe", file), distance_m, math.radians(tilt_deg))
        for file, distance_m, tilt_deg in given
        if file
    ]


def _trials(args: argparse.Namespace) -> list[Trial]:
    files: dict[Kind, Path] = {
        "spot": args.spot,
        "stripe": args.stripe,
        "cross stripe": args.cross_stripe,
    }
    return [_read(args, kind, file) for kind, file in files.items() if file]


def _read(args: argparse.Namespace, kind: Kind, file: Path) -> Trial:
    from spray_planner.calibration.trials import read_trial
    from spray_planner.files.readings import ReadingOptions

    exposure = args.passes * args.time if kind == "spot" else args.passes / args.speed
    given = ReadingOptions(args.position_unit, args.film_unit, args.decimal)
    return read_trial(kind, file, exposure, given)
