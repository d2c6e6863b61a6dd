"""Taught paths as tables."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.files.atomic import replace_files
from spray_planner.files.numerals import is_number
from spray_planner.files.tables import Table, read_table
from spray_planner.files.units import ANGLE_RAD, LENGTH_M, split_title
from spray_planner.job.settings.path import PathSettings
from spray_planner.path.edits import has_planned_links
from spray_planner.path.readers import angles, titles
from spray_planner.path.readers.columns import Layout, layouts_of
from spray_planner.path.readers.process import process_columns
from spray_planner.path.taught import TaughtPath

_MOST_M = 30.0  # a maker's table with larger numbers is in its millimetres
_FRAME = re.compile("(?:field)?(?:header|nozzle)?frame(?:id)?")
NOZZLE_FRAME = "nozzle_frame"
"""The column by which a table of ours says that it holds the nozzle's poses, and in which frame."""


def read_path_table(file: Path, settings: PathSettings) -> Table:
    return read_table(
        file,
        lambda name: bool(titles.qualified_role(name)),
        (settings.decimal, "path.decimal"),
        (settings.sheet, "path.sheet"),
    )


def table_readings(
    table: Table, settings: PathSettings, brushes: Collection[int] = ()
) -> dict[Layout, TaughtPath]:
    """The table's poses, in metres in its own frame, by each way that it may be read. `brushes`
    are the job's numbers."""
    require_within(len(table.lines), MAX_POSES, f"poses in {table.file}", "Thin the path out.")
    layouts = layouts_of(table, settings)
    process = process_columns(table, layouts[0], brushes, holds_nozzle_poses(table))
    warnings = (*_left_out(table, layouts[0], settings, process.used), *process.warnings)

    def reading(layout: Layout) -> TaughtPath:
        path = replace(_poses(table, layout, settings), warnings=warnings, **process.columns)
        if path.stroke is None or path.gun is None:
            return path
        planned = holds_nozzle_poses(table) or has_planned_links(path.xyz, path.gun, path.stroke)
        return replace(path, planned=planned)

    return {layout: reading(layout) for layout in layouts}


def named_frame(table: Table) -> tuple[str, str] | None:
    """The frame that a table exported from a topic names, and the place that does."""
    for k, name in enumerate(table.names):
        if _FRAME.fullmatch(name) and not table.holds_numbers(k):
            frames = sorted({cell.lstrip("/") for cell in table.columns[k]} - {""})
            place = f"{table.file}: {table.label(k)}"
            if len(frames) > 1:
                raise InputError(
                    f"{place} names both '{frames[0]}' and '{frames[1]}'. Use one.",
                    code="path.frame",
                )
            return (frames[0], place) if frames else None
    return None


def holds_nozzle_poses(table: Table) -> bool:
    """Whether it is a table of ours, which needs none of the job's keys to be read."""
    return split_title(NOZZLE_FRAME)[0] in table.names


def path_text(path: TaughtPath, frame: str | None = None) -> str:
    """The path as a CSV table that reads back the same. It names its `frame`, if given."""
    names, values = list(titles.POSITION), [path.xyz]
    if path.quat_xyzw is not None and path.roll_given:
        names += titles.QUATERNION
        values.append(path.quat_xyzw)
    elif path.quat_xyzw is not None:
        names += titles.DIRECTION
        values.append(Rotation.from_quat(path.quat_xyzw).apply([0, 0, 1]))
    rows = [",".join(f"{v:.7f}" for v in row) for row in np.round(np.hstack(values), 7) + 0.0]
    if path.gun is not None:
        names.append("gun")
        rows = [f"{row},{int(on)}" for row, on in zip(rows, path.gun, strict=True)]
    if frame is not None:
        names.append(NOZZLE_FRAME)
        rows = [f"{row},{_as_cell(frame)}" for row in rows]
    for name in ("stroke", "brush", "coat", "wait_s"):
        if (column := getattr(path, name)) is not None:
            names.append(name)
            rows = [f"{row},{value:.10g}" for row, value in zip(rows, column, strict=True)]
    return "\n".join([",".join(names), *rows, ""])


def _as_cell(frame: str) -> str:
    """After a slash, which tf allows, no link's name is a number or a formula."""
    if re.fullmatch(r"[A-Za-z][\w/]*", frame) and not is_number(frame):
        return frame
    return '"/' + frame.replace('"', '""') + '"'


def write_path(file: str | Path, path: TaughtPath, frame: str | None = None) -> None:
    """Save the path as a CSV table, replacing `file` in one step."""
    replace_files(Path(file).parent, {Path(file).name: path_text(path, frame)})


def quaternions_along(direction: Array) -> Array:
    """K×4 orientations whose +Z lies along each direction. Their roll is arbitrary.

    None is the identity, which would stand for a path with no orientation.
    """
    tilt = np.arctan2(np.hypot(direction[:, 0], direction[:, 1]), direction[:, 2])
    heading = np.arctan2(direction[:, 1], direction[:, 0])
    return Rotation.from_euler("ZYZ", np.column_stack([heading, tilt, 1 - heading])).as_quat()


def _left_out(
    table: Table, layout: Layout, settings: PathSettings, process: Collection[int]
) -> list[Diagnostic]:
    used = {*titles.POSITION, *layout.orientation}
    unused = [
        k
        for k, (name, role) in enumerate(zip(table.names, layout.roles, strict=True))
        if role not in used
        and k not in process
        and (role or settings.columns is None)
        and not titles.ROW_NUMBER.fullmatch(name)
        and not _FRAME.fullmatch(name)
    ]
    return table.left_out(unused)


def _poses(table: Table, layout: Layout, settings: PathSettings) -> TaughtPath:
    def values(roles: Sequence[str]) -> Array:
        return np.column_stack([table.numbers(layout.column(role)) for role in roles])

    xyz, at = values(titles.POSITION), [layout.column(role) for role in titles.POSITION]
    if (factor := table.factor(at, LENGTH_M, settings.unit, "path.unit")) is not None:
        xyz *= factor
    elif settings.maker and np.abs(xyz).max() > _MOST_M:
        xyz *= LENGTH_M["mm"]
    roles = layout.orientation
    if not roles:
        return TaughtPath(xyz)
    turn = values(roles)
    if roles in (titles.QUATERNION, titles.MATRIX):
        for role in roles:
            table.require_plain(layout.column(role))
    if roles is titles.DIRECTION:
        at = [layout.column(role) for role in roles]
        if any(column in table.scales for column in at):
            turn *= table.factor(at, LENGTH_M, None, "path.unit")
    if roles is titles.QUATERNION:
        return TaughtPath(xyz, turn)
    if roles is titles.MATRIX:
        return TaughtPath(xyz, _from_matrices(table, turn.reshape(-1, 3, 3)))
    if roles is titles.DIRECTION:
        if not turn.any():
            return TaughtPath(xyz)
        for row in np.flatnonzero(lengths(turn) == 0)[:1]:
            raise InputError(
                f"{table.place(row)}: the direction is zero.",
                code="path.orientation",
                where=table.location(row),
            )
        return TaughtPath(xyz, quaternions_along(turn), roll_given=False)
    convention = layout.convention or ("fixed_xyz" if roles is titles.ANGLES else "rotvec")
    turn = _radians(table, [layout.column(role) for role in roles], turn, settings)
    return TaughtPath(xyz, angles.quaternions_from(convention, turn))


def _from_matrices(table: Table, matrices: Array) -> Array:
    skew = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    for row in np.flatnonzero((skew > 0.03) | (np.linalg.det(matrices) < 0))[:1]:
        raise InputError(
            f"{table.place(row)}: the matrix is no rotation. Its axes must be "
            "of unit length, square to each other, and right-handed.",
            code="path.orientation",
            where=table.location(row),
        )
    return Rotation.from_matrix(matrices).as_quat()


def _radians(table: Table, at: list[int], angles: Array, settings: PathSettings) -> Array:
    factor = table.factor(at, ANGLE_RAD, settings.angle_unit, "path.angle_unit")
    if factor is not None:
        return angles * factor
    if settings.maker not in (None, "ur") and np.abs(angles).max() > 2 * math.pi + 0.01:
        return np.radians(angles)
    for row, k in np.argwhere(np.abs(angles) > 2 * math.pi + 0.01)[:1]:
        raise InputError(
            f"{table.place(row, at[k])}: {table.label(at[k])} is {angles[row, k]:g}, "
            "more than a full turn in radians. If the angles are degrees, set path.angle_unit: "
            "deg, or title the columns like 'roll (deg)'.",
            code="table.unit",
            where=table.location(row),
            overrides={"path.angle_unit": "deg"},
        )
    return angles
