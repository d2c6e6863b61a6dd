"""Read a saved plan back. Only its form is checked here; `Planner.verify` checks the motion."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from spray_planner.arrays import Array, unit
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError, reading
from spray_planner.files.text import read_text
from spray_planner.job.schema import Job
from spray_planner.job.settings.brushes import MOST_NUMBER
from spray_planner.outputs.motion_tables import PROCESS_COLUMNS, TOOL_COLUMNS, joint_columns
from spray_planner.planning.inputs.identity import Identity, changes, motion_digest
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.planning.results.plan import SUMMARY_FORMAT
from spray_planner.planning.results.verdict import Verdict
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.tool import ToolMotion


def read_summary(folder: str | Path) -> dict[str, Any]:
    """The summary.json in `folder`, if this version knows its format."""
    with reading(Path(folder) / "summary.json"):
        file = Path(folder) / "summary.json"
        if not file.is_file():
            raise InputError(
                f"{folder} holds no saved plan: {file.name} is missing. "
                "Give the folder that `spray-planner plan --out` wrote.",
                code="plan.unreadable",
            )
        try:
            summary = json.loads(read_text(file))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file}, line {error.lineno}: not valid JSON ({error.msg})",
                code="plan.unreadable",
                where=Location(file, error.lineno),
            ) from None
        if not isinstance(summary, dict) or "format" not in summary:
            raise InputError(
                f"{file} is not a plan's summary: it has no `format`", code="plan.unreadable"
            )
        if summary["format"] != SUMMARY_FORMAT:
            raise InputError(
                f"{file} has format {summary['format']!r}, and this version reads format "
                f"{SUMMARY_FORMAT}. Plan the job again, or update spray_planner.",
                code="plan.unreadable",
            )
        return summary


def read_identity(folder: str | Path) -> Identity | None:
    """The identity of the plan saved in `folder`. Plans from version 0.1.0 have none."""
    summary = read_summary(folder)
    if "identity" not in summary:
        return None
    inputs, motion = summary.get("inputs"), summary.get("motion_digest")
    if isinstance(inputs, dict) and all(isinstance(v, str) for v in (motion, *inputs.values())):
        identity = Identity(inputs, str(motion))
        if identity.digest == summary["identity"]:
            return identity
    raise InputError(
        f"{Path(folder) / 'summary.json'} has been edited: its identity is not that of its inputs. "
        "Plan the job again.",
        code="plan.edited",
    )


def read_verdict(folder: str | Path) -> Verdict | None:
    """The verdict of the plan saved in `folder`. Plans from before version 0.3.0 have none."""
    if (saved := read_summary(folder).get("verdict")) is None:
        return None
    try:
        return Verdict.from_dict(saved)
    except (AttributeError, KeyError, TypeError, ValueError):
        file = Path(folder) / "summary.json"
        raise InputError(
            f"{file} has been edited: its verdict is not one that a plan gets. Plan the job again.",
            code="plan.edited",
            where=Location(file),
        ) from None


def require_unedited(folder: str | Path, joints: Trajectory) -> None:
    """Refuse joints, as read from `folder`, that are not those which its identity stands for."""
    identity = read_identity(folder)
    if identity and identity.motion != motion_digest(joints):
        raise InputError(
            f"{Path(folder) / 'joints.csv'} is not the motion of plan {identity.digest}: it has "
            "been edited or replaced. Plan the job again.",
            code="plan.edited",
        )


def changes_since_saved(folder: str | Path, job: Job, urdf: str | None = None) -> dict[str, str]:
    """How the job differs from the one that the plan was made for, in words by dotted key.

    Empty for a plan with no identity. `urdf` is the arm's, for a job that names no file.
    """
    identity = read_identity(folder)
    return changes(identity.inputs, JobInputs.resolve(job, urdf).entries) if identity else {}


def read_joints(folder: str | Path) -> Trajectory:
    """The joint trajectory of the plan saved in `folder`."""
    if read_summary(folder).get("ideal"):
        raise InputError(
            f"the plan in {folder} is ideal: it ignores every limit and is never run",
            code="plan.ideal",
        )
    file = Path(folder) / "joints.csv"
    if not file.is_file():
        raise InputError(
            f"{file} is missing. Only a job with a `robot` gives joint positions.",
            code="plan.unreadable",
        )
    header, rows = _rows(file)
    own = _before_process(header)
    names = tuple(own[2::3])
    if not names or own != ["t", "gun", *joint_columns(names)]:
        raise InputError(
            f"{file}: the first line must be t,gun and then NAME,NAME_vel,NAME_acc for each joint",
            code="plan.unreadable",
        )
    time_s, gun, table = _timed(file, header, rows)
    states = (table[:, order : 3 * len(names) : 3] for order in range(3))
    position, velocity, acceleration = states
    process = _process(file, header, rows, table)
    return Trajectory(names, time_s, position, velocity, acceleration, gun, **process)


def read_tool(folder: str | Path) -> ToolMotion:
    """The timed poses of the plan saved in `folder`. Of its twists, only the speed is true."""
    file = Path(folder) / "tool.csv"
    header, rows = _rows(file)
    columns = ["t", "gun", *TOOL_COLUMNS]
    if _before_process(header) not in (columns, [*columns, "stroke"]):
        raise InputError(
            f"{file}: the first line must be t,gun,{','.join(TOOL_COLUMNS)}", code="plan.unreadable"
        )
    time_s, gun, table = _timed(file, header, rows)
    linear = unit(np.gradient(table[:, :3], axis=0) + 1e-12) * table[:, 7:8]
    stroke = table[:, 8].astype(int) if "stroke" in header else None
    motion = table[:, :3], table[:, 3:7], linear, np.zeros_like(linear), gun, stroke
    return ToolMotion(time_s, *motion, **_process(file, header, rows, table))


def _before_process(header: list[str]) -> list[str]:
    for name in PROCESS_COLUMNS[::-1]:
        header = header[:-1] if header[-1:] == [name] else header
    return header


def _process(
    file: Path, header: list[str], rows: list[tuple[int, list[str]]], table: Array
) -> dict[str, Array]:
    found = {}
    for column in range(len(_before_process(header)), len(header)):
        name, values = header[column], table[:, column - 2]
        wrong = (values % 1 != 0) | (values < 0) | (values > MOST_NUMBER)
        if name == "coat":
            wrong |= (values < 1) | (np.diff(values, prepend=1) < 0)
        for line, _ in (rows[at] for at in np.flatnonzero(wrong)[:1]):
            raise InputError(
                f"{file}, line {line}: that is not the number of a {name}, or not in its turn",
                code="plan.unreadable",
                where=Location(file, line),
            )
        found[name] = values.astype(int)
    return found


def _rows(file: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    try:
        rows = list(enumerate(csv.reader(read_text(file).splitlines()), 1))
    except csv.Error as error:
        raise InputError(f"{file} is not a CSV table: {error}", code="plan.unreadable") from None
    rows = [(line, row) for line, row in rows if any(row)]
    return rows[0][1] if rows else [], rows[1:]


def _timed(
    file: Path, header: list[str], rows: list[tuple[int, list[str]]]
) -> tuple[Array, Array, Array]:
    if len(rows) < 2:
        raise InputError(f"{file} has fewer than two points", code="plan.unreadable")
    table = np.array([_numbers(row, header, Location(file, line)) for line, row in rows])
    time_s, gun = table[:, 0], table[:, 1]
    for wrong, cause in (
        (np.r_[False, np.diff(time_s) <= 0], "t does not increase"),
        (time_s < 0, "t is negative"),
        ((gun != 0) & (gun != 1), "gun must be 0 or 1"),
    ):
        if wrong.any():
            raise InputError(
                f"{file}, line {rows[wrong.argmax()][0]}: {cause}",
                code="plan.unreadable",
                where=Location(file, rows[wrong.argmax()][0]),
            )
    return time_s, gun == 1, table[:, 2:]


def _numbers(row: list[str], header: list[str], where: Location) -> list[float]:
    if len(row) != len(header):
        raise InputError(
            f"{where}: {len(row)} values for {len(header)} columns. Is it cut short?",
            code="plan.unreadable",
            where=where,
        )
    numbers = []
    for column, text in zip(header, row, strict=True):
        try:
            numbers.append(float(text))
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1]):
            raise InputError(
                f"{where}: {column} is {text!r}, not a finite number",
                code="plan.unreadable",
                where=where,
            )
    return numbers
