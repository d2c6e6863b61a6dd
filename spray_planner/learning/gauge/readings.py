"""The dry film that a gauge read on a part: one value for each place, of this coat alone."""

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
from spray_planner.learning.gauge.columns import ReadingColumns, is_known, reading_columns
from spray_planner.learning.gauge.export import SKIPPED, read_export
from spray_planner.learning.gauge.places import RowPlaces, held_cells
from spray_planner.learning.gauge.points import GaugePoints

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
    normals: Array
    """In the plan's frame, m. A normal is zero where no table gives it."""
    film_um: Array
    repeats: Array
    warnings: tuple[Diagnostic, ...] = ()

    def __str__(self) -> str:
        return f"{self.file.name}, part {self.name}" if self.name else self.file.name

    def take(self, rows: Array) -> "GaugedPart":
        arrays = ("labels", "points", "normals", "film_um", "repeats")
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
        warnings += table.left_out(columns.unused(table))
        film_um = _coat_um(table, columns, options, primer_um)
        places = RowPlaces(table, columns, marked, part_pose, options.position_unit)
        names = [""] * len(film_um) if columns.part is None else held_cells(table, columns.part)
        parts = []
        for name in dict.fromkeys(names):
            rows, own = np.flatnonzero(np.array(names) == name), name * (len(set(names)) > 1)
            where = places.of(rows, film_um, warnings)
            parts.append(_averaged(GaugedPart(file, own, *where, film_um[rows], rows), warnings))
    return [replace(parts[0], warnings=tuple(warnings)), *parts[1:]]


def _coat_um(
    table: Table, columns: ReadingColumns, options: ReadingOptions, primer_um: float | None
) -> Array:
    film_um = _films_um(table, columns.film, options)
    if columns.primer is None:
        return film_um - (primer_um or 0)
    if primer_um is not None:
        raise InputError(
            f"{table.file} has the primer in {table.label(columns.primer)}. Give it only once.",
            code="gauge.primer",
        )
    return film_um - _films_um(table, [columns.primer], options, columns.film[0])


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


def _averaged(part: GaugedPart, warnings: list[Diagnostic]) -> GaugedPart:
    """One row for each place, from rows that may repeat it and that have several readings each."""
    first, film_um, repeats, skipped = [], [], [], []
    for rows in _by_place(np.hstack([part.points, _SAME_PLACE_M * part.normals])):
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
