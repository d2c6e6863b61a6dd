"""Three columns of a table as points in space."""

import re

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InputError
from spray_planner.files.tables import Table
from spray_planner.files.units import LENGTH_M


def axis_of(name: str, prefix: str = "") -> str:
    """`x`, `y` or `z`, if a title's name is that coordinate after the `prefix`; else ''."""
    found = re.fullmatch(rf"{prefix}(?:pos(?:ition)?|tcp)?([xyz])(?:pos(?:ition)?)?", name)
    return found[1] if found else ""


def axis_columns(table: Table, prefix: str = "") -> list[int]:
    """Those of x, y and z, or none."""
    axes = [axis_of(name, prefix) for name in table.names]
    if any(axes) and sorted(filter(None, axes)) != [*"xyz"]:
        found = ", ".join(table.label(k) for k, axis in enumerate(axes) if axis)
        raise InputError(
            f"{table.file} has {found}, but a place needs one column each for x, y and z.",
            code="table.columns",
        )
    return [axes.index(axis) for axis in "xyz"] if any(axes) else []


def positions_m(
    table: Table, columns: list[int], unit: str | None, setting: str, optional: bool = False
) -> Array:
    """K×3, from these columns. They are metres unless the table or `setting` gives a `unit`. If
    they are `optional`, a row of three empty cells is NaN."""
    cells = zip(*(table.columns[k] for k in columns), strict=True)
    given = np.array([any(row) or not optional for row in cells])
    values = np.column_stack([table.numbers_in(k, given) for k in columns])
    factor = table.factor(columns, LENGTH_M, unit, setting)
    return values if factor is None else values * factor
