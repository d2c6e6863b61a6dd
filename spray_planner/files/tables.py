"""Tables of numbers as spreadsheets, gauges and robots export them.

`read_table` finds the separator, the header and the decimal mark. A cell is only parsed when its
column is asked for, so columns of notes do no harm.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, reading
from spray_planner.files.numerals import Decimal, is_number, proven_decimal, to_number, to_numbers
from spray_planner.files.rows import Row, TableRows, sorted_rows
from spray_planner.files.text import read_text
from spray_planner.files.units import is_unit, split_title, unit_named, units_stated
from spray_planner.files.workbooks import is_workbook, sheet_lines

_SPARE_ROWS = 1000
_MOST_NAMED = 24
_ON = {"1", "true", "on", "yes", "y", "open", "wahr", "vrai", "an", "ein", "ja", "oui"}
_OFF = {"0", "false", "off", "no", "n", "shut", "closed", "falsch", "faux", "aus", "nein", "non"}


@dataclass(frozen=True)
class Table:
    """The cells of a table, column by column."""

    file: Path
    titles: tuple[str, ...]
    """The header's cells as written. Empty where there is no header."""
    names: tuple[str, ...]
    """Each title in lower-case letters and digits, without its unit; '' where there is none."""
    units: tuple[str, ...]
    """Each column's unit, from its title or the row under it; '' where there is none."""
    columns: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """The line of the file on which each row stands."""
    decimal: Decimal
    stated: frozenset[str]
    """Units that belong to no column in particular: from a title row, or a column of units."""
    unread: tuple[str, ...] = ()
    """Titles, footers and sheets that are not used, as messages name them."""
    row_word: str = "line"

    def place(self, row: int) -> str:
        """The row as messages name it."""
        return f"{self.file}, {self.row_word} {self.lines[row]}"

    def location(self, row: int) -> Location:
        return Location(self.file, self.lines[row] if self.row_word == "line" else None)

    def numbers(self, column: int, sparse: bool = False) -> Array:
        """The column's values. An empty cell, or one that is no finite number, is an error.

        In a `sparse` column an empty cell keeps the value above it, and the first is 0.
        """
        result = to_numbers(self._cells(column, sparse), self.decimal)
        for row in np.flatnonzero(~np.isfinite(result))[:1]:
            raise self._bad_cell(row, column, "a finite number")
        return result

    def flags(self, column: int, sparse: bool = False) -> Array:
        """The column as booleans, from 0 and 1, on and off, true and false or yes and no."""
        cells = self._cells(column, sparse)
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
        """One warning that names these unused columns and all else that is not read, or none."""
        filled = (k for k in columns if any(self.columns[k]) and not is_unit(self.columns[k][0]))
        things = [*map(self.label, filled), *self.unread]
        more = f", and {len(things) - _MOST_NAMED} more" if len(things) > _MOST_NAMED else ""
        text = f"{self.file.name}: not used: {', '.join(things[:_MOST_NAMED])}{more}."
        return [Diagnostic("input.unused", text, Location(self.file))] if things else []

    def _cells(self, column: int, sparse: bool) -> Sequence[str]:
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
            where = f"{self.file}: {self.label(column)}"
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
        elif (suffixed := re.fullmatch(r"[-+\d.,]+\s*(\D+)", cell)) and is_unit(suffixed[1]):
            hint = " Put the unit in the header, not in the cells."
        return InputError(
            f"{self.place(row)}: {self.label(column)} {found}, not {wanted}.{hint}",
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
        file = Path(file)
        lines, other_sheets = (
            sheet_lines(file, known, *sheet)
            if is_workbook(file)
            else (read_text(file).split("\n"), [])
        )
        if len(lines) > MAX_POSES + _SPARE_ROWS:
            require_within(len(lines) - 1, MAX_POSES, f"lines in {file}", "Thin the table out.")
        found = sorted_rows(lines, known, file)
        header, rows, width = found.header, found.data, found.width
        columns = tuple(zip(*((cells + [""] * width)[:width] for _, cells in rows), strict=True))
        titles = tuple((header + [""] * width)[:width]) if header else ()
        named = [split_title(title) for title in titles or [""] * width]
        return Table(
            file,
            titles,
            tuple(name for name, _ in named),
            tuple(unit or found.units.get(k, "") for k, (_, unit) in enumerate(named)),
            columns,
            tuple(line for line, _ in rows),
            decimal[0] or _decimal(rows, found.separator, file, decimal[1]),
            _stated_units(found.remarks, columns),
            (*_unread(found), *(f"the sheet '{name}'" for name in other_sheets)),
        )


def _unread(found: TableRows) -> Iterator[str]:
    for remark in found.remarks:
        plain = remark.lower().startswith(("#", "//", "sep=")) or not remark.strip("-=:` ")
        if not plain and not units_stated(remark):
            yield f"the line '{remark[:60]}'"
    for line, cells in found.data:
        if len(cells) > found.width:
            yield f"notes beyond the last column, first on line {line}"
            break


def _stated_units(remarks: list[str], columns: Sequence[Sequence[str]]) -> frozenset[str]:
    in_cells = [set(cells) - {""} for cells in columns if is_unit(cells[0])]
    return frozenset(
        [unit for remark in remarks for unit in units_stated(remark)]
        + [unit_named(cell) for cells in in_cells if all(map(is_unit, cells)) for cell in cells]
    )


def _decimal(rows: list[Row], separator: str, file: Path, setting: str | None) -> Decimal:
    if proven := proven_decimal(cell for _, cells in rows for cell in cells):
        return proven
    marks = "," if separator in ", " else ",."
    for line, cells in rows:
        for cell in cells:
            if is_number(cell) and any(mark in cell for mark in marks):
                choose = f"Set {setting} to point or comma, or save" if setting else "Save"
                raise InputError(
                    f"{file}, line {line}: '{cell}' may be {to_number(cell, 'point'):g} or "
                    f"{to_number(cell, 'comma'):g}. {choose} the numbers with four decimals.",
                    code="table.decimal",
                    where=Location(file, line),
                )
    return "point"
