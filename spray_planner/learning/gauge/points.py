"""The table of gauge points."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_READINGS, require_within
from spray_planner.errors import InputError, reading
from spray_planner.files.tables import read_table
from spray_planner.files.text import read_bytes
from spray_planner.files.vectors import axis_columns, positions_m

COLUMNS = ("point", "x", "y", "z", "nx", "ny", "nz", "predicted_um")


@dataclass(frozen=True, eq=False)
class GaugePoints:
    """In the plan's frame, m."""

    number: Array
    points: Array
    normals: Array
    """Zero if the table has none."""
    predicted_um: Array | None = None

    def text(self) -> str:
        assert self.predicted_um is not None
        places = np.hstack([self.points, self.normals]).round(6) + 0.0
        rows = (
            f"{number},{','.join(f'{value:.6f}' for value in place)},{film_um:.1f}"
            for number, place, film_um in zip(self.number, places, self.predicted_um, strict=True)
        )
        return "\n".join([",".join(COLUMNS), *rows, ""])


def read_points(file: Path) -> GaugePoints:
    """Their numbers and places. Without a `point` column, the rows are counted from 1."""
    with reading(file):
        table = read_table(file, lambda name: name in COLUMNS)
        require_within(len(table.lines), MAX_READINGS, f"points in {file}", "Gauge fewer.")
        if not (columns := axis_columns(table)):
            raise InputError(
                f"{file} is not a table of gauge points: it needs the columns x, y and z.",
                code="table.columns",
            )
        points, normals = (
            positions_m(table, columns, None, "the header"),
            np.zeros((len(table.lines), 3)),
        )
        if columns := axis_columns(table, "n"):
            normals = np.column_stack([table.numbers(k) for k in columns])
        number = np.arange(1.0, len(points) + 1)
        if "point" in table.names:
            number = table.numbers(table.names.index("point"))
        for row, each in enumerate(number):
            if each != round(each) or each in number[:row]:
                raise InputError(
                    f"{table.place(row)}: each point needs its own whole number, not {each:g}.",
                    code="table.cell",
                    where=table.location(row),
                )
    return GaugePoints(number.astype(int), points, normals)


def require_replaceable(table: Path, sheet: Path) -> None:
    """Refuse to write over a file of another kind, or over points with readings typed in."""
    starts = {table: ",".join(COLUMNS) + "\n", sheet: "<title>Gauge sheet"}
    for file, start in starts.items():
        if file.is_file() and start not in read_bytes(file, 1000).decode(errors="replace"):
            raise InputError(
                f"{file} exists, and is not as gauge-points wrote it. Choose another --out.",
                code="output.exists",
            )
