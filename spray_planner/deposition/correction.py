"""A smooth factor on the film over one part: what gauged parts show, and no law explains.

Its logarithm is the mean of a Gaussian process in position and normal: a weighted sum of one
kernel about each gauged place.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from spray_planner.arrays import Array, transformed
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError, reading
from spray_planner.files.tables import read_table

COLUMNS = ("part_x", "part_y", "part_z", "part_nx", "part_ny", "part_nz", "length", "weight")
MOST_CENTRES = 5000
_NORMAL_LENGTH = 0.8  # faces at a right angle have little in common, and those 20° apart much
_MOST_FACTOR = 3.0
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Correction:
    """Each array has a row for each centre. Lengths are in metres."""

    points: Array
    normals: Array
    length_m: Array
    weight: Array

    def moved(self, placement: Array) -> "Correction":
        normals = self.normals @ placement[:3, :3].T
        return replace(self, points=transformed(placement, self.points), normals=normals)

    def joined(self, other: "Correction") -> "Correction":
        """The product of the two factors."""
        return Correction(
            *map(np.concatenate, zip(*(c.arrays for c in (self, other)), strict=True))
        )

    def strongest(self, count: int) -> "Correction":
        rows = np.sort(np.argsort(-np.abs(self.weight))[:count])
        return Correction(*(each[rows] for each in self.arrays))

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        return self.points, self.normals, self.length_m, self.weight

    def factor(self, points: Array, normals: Array) -> Array:
        step, logarithm = _ENTRIES_AT_ONCE // len(self.weight), np.empty(len(points))
        for first in range(0, len(points), step):
            some = slice(first, first + step)
            logarithm[some] = (
                correlation(points[some], normals[some], *self.arrays[:3]) @ self.weight
            )
        return np.exp(np.clip(logarithm, -np.log(_MOST_FACTOR), np.log(_MOST_FACTOR)))

    def text(self) -> str:
        rows = (",".join(f"{v + 0.0:.9f}" for v in row) for row in np.column_stack(self.arrays))
        return "\n".join([",".join(COLUMNS), *rows, ""])


def correlation(
    points: Array, normals: Array, centres: Array, centre_normals: Array, length_m: Array | float
) -> Array:
    """Points by centres. Places go together if they are near, if they face alike, and above all
    if both."""
    near = np.exp(-cdist(points, centres, "sqeuclidean") / (2 * length_m**2))
    alike = np.exp((normals @ centre_normals.T - 1) / _NORMAL_LENGTH**2)
    return np.asarray((near + alike + 2 * near * alike) / 4)


def read_correction(file: Path) -> Correction:
    """In the frame that `part.pose` places."""
    with reading(file):
        table = read_table(file, decimal=("point", None))
        if table.titles != COLUMNS or len(table.lines) > MOST_CENTRES:
            raise InputError(
                f"{file} is not a correction as `spray-planner learn` writes it, with the columns "
                f"{','.join(COLUMNS)} and at most {MOST_CENTRES:,} rows.",
                code="table.columns",
                where=Location(file, key="departures.correction"),
            )
        values = np.column_stack([table.numbers(k) for k in range(len(COLUMNS))])
        for row in np.flatnonzero(values[:, 6] <= 0)[:1]:
            raise InputError(f"{table.place(row)}: length must be above 0.", code="table.cell")
    return Correction(values[:, :3], values[:, 3:6], values[:, 6], values[:, 7])
