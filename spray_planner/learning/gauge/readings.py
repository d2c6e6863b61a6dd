"""The dry film that a gauge read on a part: one value for each place, of this coat alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering, reading
from spray_planner.files.readings import ReadingOptions, value_factor
from spray_planner.files.tables import Table
from spray_planner.files.text import listed
from spray_planner.files.units import FILM_UM
from spray_planner.files.vectors import positions_m
from spray_planner.learning.gauge.columns import ReadingColumns, is_known, reading_columns
from spray_planner.learning.gauge.export import SKIPPED, read_export
from spray_planner.learning.gauge.points import GaugePoints

_POINT_NUMBER = re.compile(r"[^\d-]{0,12}(\d{1,9})(?:[.,]0*)?")
_STRAY_REPEAT = 0.25  # from the median of three or more
_SAME_PLACE_M = 1e-3


@dataclass(frozen=True, eq=False)
class GaugedPart:
    """Each array has a row for each place."""

    file: Path
    name: str
    """What tells it from the file's other parts, if there are any."""
    labels: Array
    """As messages name the places: `point 7`, or `line 12`."""
    points: Array
    """In the plan's frame, m."""
    film_um: Array
    repeats: Array
    warnings: tuple[Diagnostic, ...] = ()

    def __str__(self) -> str:
        return f"{self.file.name}, part {self.name}" if self.name else self.file.name

    def take(self, rows: Array) -> "GaugedPart":
        arrays = ("labels", "points", "film_um", "repeats")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def less(self, primer: "GaugedPart") -> "GaugedPart":
        """With the readings that were taken at the same places before painting subtracted."""
        away_m = np.linalg.norm(self.points[:, None] - primer.points, axis=2)
        for row in np.flatnonzero(away_m.min(axis=1) > 10 * _SAME_PLACE_M)[:1]:
            raise InputError(
                f"{primer} has no reading at {self.labels[row]} of {self}.",
                code="gauge.primer",
                where=Location(primer.file),
            )
        film_um = self.film_um - primer.film_um[away_m.argmin(axis=1)]
        return replace(self, film_um=film_um, warnings=(*self.warnings, *primer.warnings))


def read_gauged(
    file: Path,
    marked: GaugePoints | None,
    part_pose: Array,
    options: ReadingOptions,
    primer_um: float | None = None,
) -> list[GaugedPart]:
    """The parts in one table. `marked` places the readings that have no coordinates, and
    `primer_um` is taken off every reading."""
    with reading(file), gathering() as warnings:
        table = read_export(file, is_known, options.decimal)
        columns = reading_columns(table)
        warnings += table.left_out(
            [
                k
                for k in range(len(table.names))
                if k not in columns.used and not re.fullmatch("n[xyz]|predicted", table.names[k])
            ]
        )
        film_um = _films_um(table, columns.film, options) - (primer_um or 0)
        if columns.primer is not None:
            if primer_um is not None:
                raise InputError(
                    f"{file} has the primer in {table.label(columns.primer)}. Give it only once.",
                    code="gauge.primer",
                )
            film_um -= _films_um(table, [columns.primer], options, columns.film[0])
        points = (
            positions_m(table, columns.place, options.position_unit, "--position-unit")
            if columns.place
            else None
        )
        if points is not None and columns.on_mesh:
            points = points @ part_pose[:3, :3].T + part_pose[:3, 3]
        names = np.array(
            _held(table, columns.part) if columns.part is not None else [""] * len(film_um)
        )
        parts = []
        for name in dict.fromkeys(names.tolist()):
            rows = np.flatnonzero(names == name)
            if points is None:
                labels, places = _marked_places(table, columns, rows, marked, film_um, warnings)
            else:
                labels, places = _labels(table, columns, rows), points[rows]
            own = name if len(set(names)) > 1 else ""
            part = GaugedPart(file, own, labels, places, film_um[rows], rows)
            parts.append(_averaged(part, warnings))
    return [replace(parts[0], warnings=tuple(warnings)), *parts[1:]]


def _films_um(
    table: Table, columns: list[int], options: ReadingOptions, like: int | None = None
) -> Array:
    """Rows by columns, with NaN for a skipped reading. One with no unit has that of `like`."""
    values = [
        table.numbers_in(k, np.array([not SKIPPED.fullmatch(cell) for cell in table.columns[k]]))
        for k in columns
    ]
    titled = [like] if like is not None and not table.units[columns[0]] else columns
    factor = value_factor(table, titled, FILM_UM, options.film_unit)
    return np.asarray(np.column_stack(values) * (1 if factor is None else factor))


def _held(table: Table, column: int) -> list[str]:
    """An empty cell is the one above it again."""
    cells = list(table.columns[column])
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _labels(table: Table, columns: ReadingColumns, rows: Array) -> Array:
    if columns.point is None:
        return np.array([f"{table.row_word} {table.lines[row]}" for row in rows])
    return np.array([f"point {cell}" for cell in _held(table, columns.point)])[rows]


def _marked_places(
    table: Table,
    columns: ReadingColumns,
    rows: Array,
    marked: GaugePoints | None,
    film_um: Array,
    warnings: list[Diagnostic],
) -> tuple[Array, Array]:
    """The label and the place of each of these rows, by its number or else by its order."""
    if marked is None:
        raise InputError(
            f"{table.file} has no x, y and z. Give the table of gauge points too, with --points.",
            code="gauge.points",
        )
    index_of = {int(number): k for k, number in enumerate(marked.number)}
    column = columns.point
    if column is None and columns.counter is not None:
        # A count with gaps is the points' own. One without would hide a point that was skipped.
        count = [int(table.columns[columns.counter][row]) for row in rows]
        if set(count) <= set(index_of) and (
            np.ptp(count) >= len(count) or len(count) == len(index_of)
        ):
            column = columns.counter
    if column is None:
        index = _in_order(table, film_um[rows], len(index_of), warnings)
    else:
        cells, found = _held(table, column), []
        for row in rows:
            number = _POINT_NUMBER.fullmatch(cells[row])
            if not number or int(number[1]) not in index_of:
                raise InputError(
                    f"{table.place(row, column)}: '{cells[row][:40]}' is not among the points, "
                    f"which run from {min(index_of)} to {max(index_of)}.",
                    code="gauge.points",
                    where=table.location(row),
                )
            found.append(index_of[int(number[1])])
        index = np.array(found)
    return np.array([f"point {each}" for each in marked.number[index]]), marked.points[index]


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


def _averaged(part: GaugedPart, warnings: list[Diagnostic]) -> GaugedPart:
    """One row for each place, from rows that may repeat it and that have several readings each."""
    first, film_um, repeats, skipped = [], [], [], []
    for rows in _by_place(part.points):
        values = part.film_um[rows][np.isfinite(part.film_um[rows])]
        if not len(values):
            skipped.append(part.labels[rows[0]])
            continue
        off = np.abs(values - np.median(values)) > _STRAY_REPEAT * abs(np.median(values))
        if len(values) > 2 and 0 < off.sum() < len(values) / 2:
            text = (
                f"{part}: at {part.labels[rows[0]]}, {listed(f'{v:.1f}' for v in values[off])} µm "
                f"is left out, as the other readings there are about {values[~off].mean():.1f} µm."
            )
            warnings.append(Diagnostic("gauge.stray", text, Location(part.file)))
            values = values[~off]
        first.append(rows[0])
        film_um.append(values.mean())
        repeats.append(len(values))
    if skipped:
        text = f"{part} has no reading at {listed(skipped)}."
        warnings.append(Diagnostic("gauge.skipped", text, Location(part.file)))
    places = part.take(np.array(first, int))
    return replace(places, film_um=np.array(film_um), repeats=np.array(repeats, int))


def _by_place(points: Array) -> Iterator[Array]:
    _, first, place = np.unique(
        np.round(points / _SAME_PLACE_M) + 0.0, return_index=True, return_inverse=True, axis=0
    )
    return (np.flatnonzero(place.ravel() == k) for k in np.argsort(first))
