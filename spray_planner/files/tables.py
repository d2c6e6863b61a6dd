"""Tables of numbers as spreadsheets, gauges and robots export them.

`read_table` finds the separator, the header and the decimal mark. A cell is only parsed when its
column is asked for, so columns of notes do no harm.
"""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.errors import InputError
from spray_planner.files.numerals import Decimal, is_number, proven_decimal, to_number
from spray_planner.files.text import read_text
from spray_planner.files.units import is_unit, split_title, unit_named

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

_SEPARATORS = ("\t", ";", "|", " ", ",")  # the first of equals wins, so 1,5 2,5 is two numbers
_HEAD_ROWS = 200
_SPARE_ROWS = 1000
_SUMMARY = re.compile(r"((sub|grand )?totals?|sum(me)?|mean|average|avg|min|max)\W*", re.IGNORECASE)
_ON = {"1", "true", "on", "yes", "y", "open", "wahr", "vrai"}
_OFF = {"0", "false", "off", "no", "n", "shut", "closed", "falsch", "faux"}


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

    def numbers(self, column: int) -> Array:
        """The column's values. An empty cell, or one that is no finite number, is an error."""
        values = [to_number(cell, self.decimal) for cell in self.columns[column]]
        result = np.array(values, dtype=float)
        for row in np.flatnonzero(~np.isfinite(result))[:1]:
            raise self._bad_cell(row, column, "a finite number")
        return result

    def flags(self, column: int) -> Array:
        """The column as booleans, from 0 and 1, on and off, true and false or yes and no."""
        meaning = {cell: self._flag(cell) for cell in set(self.columns[column])}
        values = [meaning[cell] for cell in self.columns[column]]
        if None in meaning.values():
            raise self._bad_cell(values.index(None), column, "0 or 1, on or off")
        return np.array(values, dtype=bool)

    def holds_flags(self, column: int) -> bool:
        """Whether `flags` can read the column."""
        return all(self._flag(cell) is not None for cell in set(self.columns[column]))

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
        """Each column's factor in `sizes`: by its own unit, else by the `given` one, else None.

        `setting` is the key or option that supplied `given`.
        """
        units = [self.units[column] or given for column in columns]
        if not any(units):
            return None
        for column, unit in zip(columns, units, strict=True):
            where = f"{self.file}: {self.label(column)}"
            if not unit:
                raise InputError(f"{where} has no unit, but its neighbours have. Give it one.")
            if unit not in sizes:
                raise InputError(f"{where} is in '{unit}'. Use one of: {', '.join(sizes)}.")
            if given and unit != given:
                raise InputError(f"{where} is in {unit}, but {setting} says {given}.")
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
        place = f"{self.file}, line {self.lines[row]}"
        return InputError(f"{place}: {self.label(column)} {found}, not {wanted}.{hint}")


def read_table(
    file: str | Path,
    known: Callable[[str], bool] = lambda name: False,
    decimal: Decimal | None = None,
    decimal_setting: str | None = None,
) -> Table:
    """Read a table of two or more columns, skipping title rows, blank rows and # comments.

    `known(name)` tells the header from title rows that hold numbers. `decimal` settles numbers
    like 1,234, and `decimal_setting` is the key or option to offer when that is needed.
    """
    file = Path(file)
    text = read_text(file)
    if text.count("\n") > MAX_POSES + _SPARE_ROWS:
        require_within(text.count("\n"), MAX_POSES, f"lines in {file}", "Thin the table out.")
    lines = text.split("\n")
    separator = _separator(lines)
    rows = list(_split(lines, separator, file))
    header, rows = _find_header(rows, known)
    units, rows = _units_row(header, rows)
    rows = _data_rows(rows, header, file)
    width = _width(rows, header, file, separator)
    columns = tuple(zip(*((cells + [""] * width)[:width] for _, cells in rows), strict=True))
    titles = tuple((header + [""] * width)[:width]) if header else ()
    named = [split_title(title) for title in titles or [""] * width]
    return Table(
        file,
        titles,
        tuple(name for name, _ in named),
        tuple(unit or units.get(k, "") for k, (_, unit) in enumerate(named)),
        columns,
        tuple(line for line, _ in rows),
        decimal or _decimal(rows, separator, file, decimal_setting),
    )


def _separator(lines: list[str]) -> str:
    """The separator that makes the most of the table's cells numbers."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        return declared[1]
    step = max(len(lines) // _HEAD_ROWS, 1)
    sample = [line for line in lines[::step] if not line.lstrip().startswith("#")]

    def score(separator: str) -> float:
        shares = 0.0
        for line in sample:
            cells = [cell for _, row in _split([line], separator) for cell in row if cell]
            numbers = sum(map(is_number, cells))
            shares += numbers / len(cells) if numbers >= 2 else 0
        return shares

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if any(scores.values()):
        return max(scores, key=lambda separator: scores[separator])
    return next((each for each in "\t;," if any(each in line for line in sample)), " ")


def _split(lines: list[str], separator: str, file: Path | None = None) -> Iterator[Row]:
    """The rows that are not blank, without their empty cells at the end."""
    if separator == " ":
        lines = [re.sub(r"\s+(?=[(\[])", "", line.strip()).replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ended = 0
    try:
        for row in reader:
            line, ended = ended + 1, reader.line_num
            if ended > line and ended == len(lines):
                raise csv.Error("a quotation mark is never closed")
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
    except csv.Error as error:
        if file:
            raise InputError(f"{file}, line {ended}: {error}.") from None


def _is_comment(cells: list[str]) -> bool:
    # Spreadsheets write a failed formula as #N/A, #REF! and the like, and a narrow cell as ###.
    failed = len(cells) > 1 and re.fullmatch(r"#[A-Z][A-Z/0]+[!?]?|##+", cells[0])
    return cells[0].startswith(("#", "//")) and not failed


def _is_data(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return not _is_comment(cells) and (numbers >= 2 or (len(cells) > 1 and is_number(cells[0])))


def _find_header(rows: list[Row], known: Callable[[str], bool]) -> tuple[list[str], list[Row]]:
    """The header's cells, if there is one, and the rows after it and the titles."""
    head = [cells for _, cells in rows[:_HEAD_ROWS]]
    first = next((k for k, cells in enumerate(head) if _is_data(cells)), len(head))
    found = None
    for k, cells in enumerate(head):
        if all(map(is_number, cells)) and len(cells) > 1:
            break
        if sum(known(split_title(cell)[0]) for cell in cells) >= 2 and not _is_data(cells):
            found = k
        elif found is not None and _is_data(cells):
            break
    if found is None and _tops_a_matrix(head[first : first + 2]):
        found = first
    if found is None:
        wide = [k for k in range(first) if first < len(head) and _spans(head[k], head[first])]
        found = next((k for k in reversed(wide) if not _all_units(head[k])), None)
    if found is None:
        return [], rows[first:]
    header = list(head[found])
    if header[0] in ("#", "//") and len(header) > max(map(len, head[found + 1 :]), default=0):
        header.pop(0)
    header[0] = header[0].lstrip("#/% ") or header[0]
    return header, rows[found + 1 :]


def _tops_a_matrix(rows: list[list[str]]) -> bool:
    """Whether the first of two rows is numbers beside a corner that is empty or like `y\\x`."""
    if len(rows) < 2 or len(rows[0]) < 4 or not is_number(rows[1][0]):
        return False
    corner, *top = rows[0]
    return split_title(corner)[0] in ("", "y", "yx", "xy") and all(map(is_number, top))


def _spans(cells: list[str], data: list[str]) -> bool:
    """Whether `cells` has a title for each of the row's cells."""
    return len(cells) == len(data) and all(cells[1:]) and not _is_comment(cells)


def _all_units(cells: list[str]) -> bool:
    return any(map(is_unit, cells)) and not any(map(is_number, cells))


def _units_row(header: list[str], rows: list[Row]) -> tuple[dict[int, str], list[Row]]:
    if header and rows and _all_units(rows[0][1]):
        return dict(enumerate(map(unit_named, rows[0][1]))), rows[1:]
    return {}, rows


def _data_rows(rows: list[Row], header: list[str], file: Path) -> list[Row]:
    """The rows without comments, repeats of the header, rules and closing remarks."""
    rows = [
        (line, cells)
        for line, cells in rows
        if cells != header and not _is_comment(cells) and "".join(cells).strip("-=:")
    ]
    while rows and len(rows[-1][1]) == 1 and rows[-1][1][0][0].isalpha():
        rows.pop()
    if not rows:
        raise InputError(f"{file} has no rows of numbers.")
    for line, cells in rows[-5:]:
        if _SUMMARY.fullmatch(cells[0]):
            raise InputError(f"{file}, line {line}: delete the '{cells[0]}' row; it is not data.")
    return rows


def _width(rows: list[Row], header: list[str], file: Path, separator: str) -> int:
    """The number of columns. A row with numbers beyond them has slipped, and is an error."""
    width = len(header) or int(np.median([len(cells) for _, cells in rows]) + 0.5)
    for line, cells in rows:
        slipped = len(cells) > width and (not header or any(map(is_number, cells[width:])))
        # Between spaces an empty cell leaves no trace, so a short row has slipped too.
        if slipped or (separator == " " and len(cells) < width):
            others = "the header has" if header else "most rows have"
            commas = separator == "," and slipped
            hint = " With decimal commas, separate the cells by semicolons." if commas else ""
            raise InputError(
                f"{file}, line {line}: {len(cells)} cells, but {others} {width}.{hint}"
            )
    return width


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
                    f"{to_number(cell, 'comma'):g}. {choose} the numbers with four decimals."
                )
    return "point"
