"""The table of points that were touched on the real part."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths
from spray_planner.capacity import MAX_READINGS, require_within
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError, reading
from spray_planner.files.readings import ReadingOptions
from spray_planner.files.tables import Table, read_table
from spray_planner.files.vectors import axis_columns, axis_of, positions_m

COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw", "part_x", "part_y", "part_z")
_QUATERNION = COLUMNS[3:7]
_ON_A_LINE = 0.03


@dataclass(frozen=True, eq=False)
class Touched:
    """Each array has a row for each point, in metres."""

    file: Path
    labels: list[str]
    points: Array
    """In the plan's frame."""
    places: Array
    """Where each is on the mesh, in the frame that `part.pose` places. NaN if it is not named."""
    aims: Array
    """The unit direction in which the pointer came. Zero if that is not known."""
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def named(self) -> Array:
        return np.isfinite(self.places[:, 0])

    @property
    def fixes_pose(self) -> bool:
        """Whether the named places alone do."""
        if len(places := self.places[self.named]) < 3:
            return False
        sizes = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
        return bool(sizes[1] > _ON_A_LINE * sizes[0])


def read_touched(file: Path, options: ReadingOptions) -> Touched:
    with reading(file):
        table = read_table(
            file,
            lambda name: bool(axis_of(name) or axis_of(name, "part")),
            (options.decimal, "--decimal"),
        )
        require_within(len(table.lines), MAX_READINGS, f"points in {file}", "Touch fewer.")
        bare = [0, 1, 2] if not table.titles and len(table.columns) == 3 else []
        own, named = axis_columns(table) or bare, axis_columns(table, "part")
        if not own:
            raise InputError(
                f"{file} needs the columns x, y and z, and for named places part_x, part_y and "
                "part_z as well.",
                code="table.columns",
            )
        points = positions_m(table, own, options.position_unit, "--position-unit")
        places = np.full_like(points, np.nan)
        if named:
            places = positions_m(table, named, None, "the header", optional=True)
        aims, turns = _aims(table)
        unused = [k for k in range(len(table.names)) if k not in own + named + turns]
        labels = [f"{table.row_word} {line}" for line in table.lines]
        return Touched(file, labels, points, places, aims, tuple(table.left_out(unused)))


def touched_row(pose: Array, place: tuple[float, ...] = ()) -> str:
    """A line under COLUMNS, from the pointer's 4×4 pose, and the mesh's place if it is named."""
    values = [*pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_quat(), *place]
    return ",".join([f"{round(each, 6) + 0.0:.6f}" for each in values] + [""] * (3 - len(place)))


def _aims(table: Table) -> tuple[Array, list[int]]:
    aims = np.zeros((len(table.lines), 3))
    if not set(_QUATERNION) <= set(table.names):
        return aims, []
    columns = [table.names.index(name) for name in _QUATERNION]
    quat = np.column_stack([table.numbers(k) for k in columns])
    if (
        given := lengths(quat[:, :3]) > 1e-6
    ).any():  # a table of positions has zeros or the identity
        aims[given] = Rotation.from_quat(quat[given]).apply([0, 0, 1])
    return aims, columns
