"""Tables of numbers as spreadsheets, gauges and robots export them.

`read_table` finds the separator, the header and the decimal mark. A cell is only parsed when its
column is asked for, so columns of notes do no harm.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, reading
from spray_planner.files.headers import Title
from spray_planner.files.numerals import Decimal, is_number, proven_decimal, to_number, to_numbers
from spray_planner.files.origin import Origin, letters
from spray_planner.files.quantities import cell_units, split_quantity
from spray_planner.files.rows import TableRows, sorted_rows
from spray_planner.files.text import listed, read_text
from spray_planner.files.units import is_unit, joined_unit, unit_named, units_stated
from spray_planner.files.workbooks import TableText, is_workbook, sheet_text

_SPARE_ROWS = 1000
_MOST_NAMED = 24
_ON = {"1", "true", "on", "yes", "y", "open", "wahr", "vrai", "an", "ein", "ja", "oui"}
_OFF = {"0", "false", "off", "no", "n", "shut", "closed", "falsch", "faux", "aus", "nein", "non"}
_UNCOMPUTED = (
    "holds a formula that was never computed. Open the workbook in Excel or LibreOffice, "
    "recalculate it (Ctrl+Alt+F9, or Ctrl+Shift+F9 in LibreOffice) and save it."
)


@dataclass(frozen=True)
class Table:
    """The cells of a table, column by column."""

    file: Path
    titles: tuple[str, ...]
    """The header's cells as written. Empty where there is no header."""
    names: tuple[str, ...]
    """Each title in lower-case letters and digits, without its unit; '' where there is none."""
    units: tuple[str, ...]
    """Each column's unit, from its title, the row under it or its cells; '' where there is none."""
    columns: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """The line of the file on which each row stands."""
    decimal: Decimal
    stated: frozenset[str]
    """Units that belong to no column in particular: from a title row, or a column of units."""
    unread: tuple[str, ...] = ()
    """Titles, footers and sheets that are not used, as messages name them."""
    row_word: str = "line"
    origin: Origin | None = None
    faults: Mapping[int, tuple[int, str]] = field(default_factory=dict)
    """The columns that cannot be used: the first row at fault, and what is wrong with it."""
    scales: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    """The columns whose cells carried units: what brings each cell to the column's unit."""
    warnings: tuple[Diagnostic, ...] = ()

    def place(self, row: int, column: int | None = None) -> str:
        """The row as messages name it, or in a workbook its cell in `column`."""
        if self.origin:
            return self.origin.place(self.lines[row], column)
        return f"{self.file}, {self.row_word} {self.lines[row]}"

    def location(self, row: int) -> Location:
        return Location(self.file, self.lines[row] if self.origin else None)

    def numbers(self, column: int, sparse: bool = False) -> Array:
        """The column's values. An empty cell, or one that is no finite number, is an error.

        In a `sparse` column an empty cell keeps the value above it, and the first is 0.
        """
        result = to_numbers(self._cells(column, sparse), self.decimal)
        for row in np.flatnonzero(~np.isfinite(result))[:1]:
            raise self._bad_cell(row, column, "a finite number")
        return result * self.scales[column] if column in self.scales else result

    def numbers_in(self, column: int, wanted: Array) -> Array:
        """The column's values in the rows that are flagged, and NaN in the others."""
        cells = zip(self.columns[column], wanted, strict=True)
        columns = list(self.columns)
        columns[column] = tuple(cell if flag else "0" for cell, flag in cells)
        return np.where(wanted, replace(self, columns=tuple(columns)).numbers(column), np.nan)

    def require_plain(self, column: int) -> None:
        """Refuse units in the cells of a column whose quantity has none."""
        if column in self.scales:
            raise InputError(
                f"{self.file}: the cells of {self.label(column)} are in {self.units[column]}, but "
                "it takes plain numbers.",
                code="table.unit",
            )

    def flags(self, column: int, sparse: bool = False) -> Array:
        """The column as booleans, from 0 and 1, on and off, true and false or yes and no."""
        cells = self._cells(column, sparse)
        self.require_plain(column)
        meaning = {cell: self._flag(cell) for cell in set(cells)}
        values = [meaning[cell] for cell in cells]
        if None in meaning.values():
            raise self._bad_cell(values.index(None), column, "0 or 1, on or off")
        return np.array(values, dtype=bool)

    def holds_flags(self, column: int, sparse: bool = False) -> bool:
        """Whether `flags` can read the column."""
        cells = set(self.columns[column]) - ({""} if sparse else set())
        return bool(cells) and all(self._flag(cell) is not None for cell in cells)

    def left_out(self, columns: Sequence[int]) -> list[Diagnostic]:
        """The table's warnings, and one that names these unused columns and all else not read."""
        filled = (k for k in columns if any(self.columns[k]) and not is_unit(self.columns[k][0]))
        things = [*map(self.label, filled), *self.unread]
        more = f", and {len(things) - _MOST_NAMED} more" if len(things) > _MOST_NAMED else ""
        text = f"{self.file.name}: not used: {', '.join(things[:_MOST_NAMED])}{more}."
        unused = [Diagnostic("input.unused", text, Location(self.file))] if things else []
        return [*self.warnings, *unused]

    def _cells(self, column: int, sparse: bool) -> Sequence[str]:
        if column in self.faults:
            row, fault = self.faults[column]
            raise InputError(
                f"{self.place(row, column)}: {self.label(column)} {fault}",
                code="table.formula" if fault == _UNCOMPUTED else "table.unit",
                where=self.location(row),
            )
        cells = self.columns[column]
        held = accumulate(cells, lambda above, cell: cell or above, initial="0")
        return list(held)[1:] if sparse else cells

    def holds_numbers(self, column: int) -> bool:
        """Whether most of the column's first cells are numbers."""
        cells = self.columns[column][:20]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def label(self, column: int) -> str:
        """The column as messages name it."""
        title = self.titles[column] if self.titles else ""
        return f"column '{title}'" if title else f"column {column + 1}"

    def factor(
        self, columns: Sequence[int], sizes: Mapping[str, float], given: str | None, setting: str
    ) -> Array | None:
        """Each column's factor in `sizes`: by its own unit, the `given` one or the stated one.

        None where there is none of these. `setting` is the key or option that supplied `given`.
        """
        stated = sorted(self.stated & set(sizes))
        if len(stated) > 1 and not given and not all(self.units[column] for column in columns):
            raise InputError(
                f"{self.file} names both {' and '.join(stated)}. Use one unit, and put it in the "
                f"title of {self.label(columns[0])} or in {setting}.",
                code="table.unit",
            )
        units = [self.units[column] or given or next(iter(stated), None) for column in columns]
        if not any(units):
            return None
        for column, unit in zip(columns, units, strict=True):
            sheet = f", sheet '{self.origin.sheet}'" if self.origin and self.origin.sheet else ""
            where = f"{self.file}{sheet}: {self.label(column)}"
            if unit and " and " in unit:
                raise InputError(
                    f"{where} names more than one unit: {unit}. Keep the right one.",
                    code="table.unit",
                )
            if not unit:
                raise InputError(
                    f"{where} has no unit, but its neighbours have. Give it one.", code="table.unit"
                )
            if unit not in sizes:
                raise InputError(
                    f"{where} is in '{unit}'. Use one of: {', '.join(sizes)}.", code="table.unit"
                )
            if given and unit != given:
                raise InputError(
                    f"{where} is in {unit}, but {setting} says {given}.", code="table.unit"
                )
        return np.array([sizes[str(unit)] for unit in units])

    def _flag(self, cell: str) -> bool | None:
        value = to_number(cell, self.decimal)
        word = cell.lower() if value is None else f"{abs(value):g}"
        return True if word in _ON else False if word in _OFF else None

    def _bad_cell(self, row: int, column: int, wanted: str) -> InputError:
        cell = self.columns[column][row]
        found = f"holds '{cell[:40]}'" if cell else "is empty"
        hint = ""
        if is_number(cell) and to_number(cell, self.decimal) is None:
            hint = f" The rest of the table has a decimal {self.decimal}."
        elif word := split_quantity(cell)[1]:
            hint = f" '{word}' is not a known unit."
        return InputError(
            f"{self.place(row, column)}: {self.label(column)} {found}, not {wanted}.{hint}",
            code="table.cell",
            where=self.location(row),
        )


def read_table(
    file: str | Path,
    known: Callable[[str], bool] = lambda name: False,
    decimal: tuple[Decimal | None, str | None] = (None, None),
    sheet: tuple[str | None, str | None] = (None, None),
) -> Table:
    """Read a table of two or more columns, skipping title rows, blank rows and # comments.

    `known(name)` tells the header from title rows that hold numbers. `decimal` settles numbers
    like 1,234, and `sheet` chooses in a workbook. Each comes with the key or option that sets it.
    """
    with reading(file):
        return parsed_table(table_text(Path(file), known, sheet), known, decimal)


def table_text(
    file: Path, known: Callable[[str], bool], sheet: tuple[str | None, str | None] = (None, None)
) -> TableText:
    """The first half of `read_table`: the lines of a text file, or of a workbook's sheet."""
    text = (
        sheet_text(file, known, *sheet)
        if is_workbook(file)
        else TableText(Origin(file), read_text(file).split("\n"))
    )
    if len(text.lines) > MAX_POSES + _SPARE_ROWS:
        count = len(text.lines) - 1
        require_within(count, MAX_POSES, f"lines in {file}", "Thin the table out.")
    return text


def parsed_table(
    text: TableText, known: Callable[[str], bool], decimal: tuple[Decimal | None, str | None]
) -> Table:
    """The second half."""
    try:
        found = sorted_rows(text.lines, known, text.origin, text.merged_lines)
    except InputError:
        _require_computed(text, text.uncomputed)  # it may well be the cause
        raise
    return _table(text, found, decimal)


def _table(text: TableText, found: TableRows, decimal: tuple[Decimal | None, str | None]) -> Table:
    rows, width, origin = found.data, found.width, text.origin
    lines = tuple(line for line, _ in rows)
    _require_computed(text, [cell for cell in text.uncomputed if cell[0] in found.header_lines])
    columns = list(zip(*((cells + [""] * width)[:width] for _, cells in rows), strict=True))
    header = found.header or [Title()] * width
    units = [joined_unit([title.unit, found.units.get(k, "")]) for k, title in enumerate(header)]
    stated = _stated_units(found.remarks, columns)
    faults, scales = {}, {}
    for k, cells in enumerate(columns):
        if own := cell_units(cells, units[k], stated):
            columns[k], units[k], scales[k] = own.numbers, own.unit, own.scales
            if own.fault:
                row, why = own.fault
                faults[k] = row, f"holds '{cells[row]}', {why}"
    row_of = {line: row for row, line in enumerate(lines)} if text.uncomputed else {}
    for line, k in sorted(text.uncomputed, reverse=True):
        if line in row_of:
            faults[k] = row_of[line], _UNCOMPUTED
    names, hidden = _shown_names(text, [title.name for title in header], columns)
    return Table(
        origin.file,
        tuple(title.text for title in found.header),
        names,
        tuple(units),
        tuple(columns),
        lines,
        decimal[0] or _decimal(columns, lines, found.separator, origin, decimal[1]),
        stated,
        (*_unread(found, origin), *text.other_sheets),
        origin.row_word,
        origin,
        faults,
        scales,
        (*text.warnings, *hidden),
    )


def _require_computed(text: TableText, cells: Collection[tuple[int, int]]) -> None:
    if cells:
        line, column = min(cells)
        raise InputError(
            f"{text.origin.place(line, column)} {_UNCOMPUTED}",
            code="table.formula",
            where=text.origin.location(line),
        )


def _shown_names(
    text: TableText, names: list[str], columns: Sequence[Sequence[str]]
) -> tuple[tuple[str, ...], list[Diagnostic]]:
    """The columns' names, and a warning about the hidden ones.

    People hide columns that never change, so those count, unless a visible one has taken the name.
    """
    hidden = [k for k, cells in enumerate(columns) if k in text.hidden_columns and any(cells)]
    shown = {name for k, name in enumerate(names) if name and k not in hidden}
    replaced = [k for k in hidden if names[k] in shown]
    fates = (
        ([k for k in hidden if k not in replaced], "are read like any other"),
        (replaced, "are left out, as visible ones have their titles"),
    )
    origin = text.origin
    return tuple("" if k in replaced else name for k, name in enumerate(names)), [
        Diagnostic(
            "table.hidden",
            f"{origin.file.name}, sheet '{origin.sheet}': hidden columns {fate}: "
            f"{listed(letters(origin.left + k) for k in each)}.",
            Location(origin.file),
        )
        for each, fate in fates
        if each
    ]


def _unread(found: TableRows, origin: Origin) -> Iterator[str]:
    for remark in found.remarks:
        plain = remark.lower().startswith(("#", "//", "sep=")) or not remark.strip("-=:` ")
        if not plain and not units_stated(remark):
            yield f"the line '{remark[:60]}'"
    for line, cells in found.data:
        if len(cells) > found.width:
            yield f"notes beyond the last column, first on {origin.row_word} {line}"
            break


def _stated_units(remarks: list[str], columns: Sequence[Sequence[str]]) -> frozenset[str]:
    in_cells = [set(cells) - {""} for cells in columns if is_unit(cells[0])]
    return frozenset(
        [unit for remark in remarks for unit in units_stated(remark)]
        + [unit_named(cell) for cells in in_cells if all(map(is_unit, cells)) for cell in cells]
    )


def _decimal(
    columns: Sequence[Sequence[str]],
    lines: Sequence[int],
    separator: str,
    origin: Origin,
    setting: str | None,
) -> Decimal:
    if proven := proven_decimal(chain.from_iterable(zip(*columns, strict=True))):
        return proven
    marks = "," if separator in ", " else ",."
    for line, cells in zip(lines, zip(*columns, strict=True), strict=True):
        for column, cell in enumerate(cells):
            if is_number(cell) and any(mark in cell for mark in marks):
                choose = f"Set {setting} to point or comma, or save" if setting else "Save"
                raise InputError(
                    f"{origin.place(line, column)}: '{cell}' may be {to_number(cell, 'point'):g} "
                    f"or {to_number(cell, 'comma'):g}. {choose} the numbers with four decimals.",
                    code="table.decimal",
                    where=origin.location(line),
                )
    return "point"
