"""Where each row of a table of readings was gauged: by its coordinates, its number or its order."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, transformed
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.tables import Table
from spray_planner.files.vectors import positions_m
from spray_planner.learning.gauge.columns import ReadingColumns
from spray_planner.learning.gauge.points import GaugePoints

_POINT_NUMBER = re.compile(r"[^\d-]{0,12}(\d{1,9})(?:[.,]0*)?")
_MARKED_M = 1e-3


@dataclass(frozen=True, eq=False)
class RowPlaces:
    table: Table
    columns: ReadingColumns
    marked: GaugePoints | None
    part_pose: Array
    position_unit: str | None

    def of(
        self, rows: Array, film_um: Array, warnings: list[Diagnostic]
    ) -> tuple[Array, Array, Array]:
        """The labels, the points and the normals of one part's rows. An unknown normal is zero."""
        table, columns, marked = self.table, self.columns, self.marked
        if columns.place:
            points, normals = self._stated()
            return self._labels()[rows], points[rows], normals[rows]
        if marked is None:
            raise InputError(
                f"{table.file} has no x, y and z. Give the gauge points too, with --points.",
                code="gauge.points",
            )
        index = _marked_rows(table, columns, rows, marked, film_um, warnings)
        labels = np.array([f"point {each}" for each in marked.number[index]])
        return labels, marked.points[index], marked.normals[index]

    def _stated(self) -> tuple[Array, Array]:
        table, columns, marked = self.table, self.columns, self.marked
        points = positions_m(table, columns.place, self.position_unit, "--position-unit")
        if columns.on_mesh:
            points = transformed(self.part_pose, points)
        if columns.normal and not columns.on_mesh:
            return points, np.column_stack([table.numbers(k) for k in columns.normal])
        if marked is None:
            return points, np.zeros_like(points)
        away_m, index = cKDTree(marked.points).query(points)
        return points, marked.normals[index] * (away_m < _MARKED_M)[:, None]

    def _labels(self) -> Array:
        table, column = self.table, self.columns.point
        if column is None:
            return np.array([f"{table.row_word} {line}" for line in table.lines])
        return np.array([f"point {cell[:40]}" for cell in held_cells(table, column)])


def held_cells(table: Table, column: int) -> list[str]:
    """An empty cell is the one above it again."""
    cells = list(table.columns[column])
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _marked_rows(
    table: Table,
    columns: ReadingColumns,
    rows: Array,
    marked: GaugePoints,
    film_um: Array,
    warnings: list[Diagnostic],
) -> Array:
    """Each row's index into `marked`, by its number or else by its order."""
    index_of = {int(number): k for k, number in enumerate(marked.number)}
    column = columns.point
    if column is None and columns.counter is not None:
        # A plain count would hide a point that was skipped. One with gaps or repeats is no count.
        count = [int(table.columns[columns.counter][row]) for row in rows]
        is_plain = (np.diff(count) == 1).all() and len(count) != len(index_of)
        if set(count) <= set(index_of) and not is_plain:
            column = columns.counter
    if column is None:
        return _in_order(table, film_um[rows], len(index_of), warnings)
    cells, found = held_cells(table, column), []
    for row in rows:
        number = _POINT_NUMBER.fullmatch(cells[row])
        if not number or int(number[1]) not in index_of:
            raise InputError(
                f"{table.place(row, column)}: '{cells[row][:40]}' is not among the points, which "
                f"run from {min(index_of)} to {max(index_of)}.",
                code="gauge.points",
                where=table.location(row),
            )
        found.append(index_of[int(number[1])])
    return np.array(found)


def _in_order(table: Table, film_um: Array, count: int, warnings: list[Diagnostic]) -> Array:
    repeats, over = divmod(len(film_um), count)
    if over:
        raise InputError(
            f"{table.file} has {len(film_um)} readings for {count} points, so their order does not "
            "tell which is where. Add a column 'point' with each reading's number, or put '-' for "
            "one that was skipped.",
            code="gauge.points",
        )
    together, in_rounds = np.arange(len(film_um)) // repeats, np.arange(len(film_um)) % count
    if repeats == 1:
        return together
    values = np.nan_to_num(film_um[:, 0], nan=float(np.nanmedian(film_um)))
    scatter = [
        values.reshape(count, -1).var(axis=1).mean(),
        values.reshape(-1, count).var(axis=0).mean(),
    ]
    rounds = scatter[1] < scatter[0] / 2
    how = (
        f"{repeats} rounds of all {count} points" if rounds else f"{repeats} at each point in turn"
    )
    text = (
        f"{table.file.name} has {len(film_um)} readings, which are taken as {how}. If they are "
        "not, add a column 'point'."
    )
    warnings.append(Diagnostic("gauge.repeats", text, Location(table.file)))
    return in_rounds if rounds else together
