"""A spreadsheet's sheet as the lines of a text table."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.errors import InputError
from spray_planner.files.text import read_bytes, suggestion
from spray_planner.files.units import split_title

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MOST_BYTES = 600 * MAX_POSES
_TITLE_ROWS = 50


def is_workbook(file: Path) -> bool:
    """Some programs save text under a workbook's name."""
    return file.suffix.lower() in SUFFIXES and read_bytes(file, 2) in (b"PK", b"\xd0\xcf")


def require_small_archive(file: Path, most_bytes: int, advice: str) -> None:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        require_within(size, most_bytes, f"bytes in {file}, once unpacked,", advice)


def sheet_lines(
    file: Path, known: Callable[[str], bool], sheet: str | None, setting: str | None
) -> tuple[list[str], list[str]]:
    """The chosen sheet's rows with tabs between the cells, and the sheets that are passed over.

    Without a `sheet`, it is the only one with numbers, or of those the only one with known titles.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    require_small_archive(file, _MOST_BYTES, "Thin the table out.")
    try:
        book = CalamineWorkbook.from_path(str(file))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{setting}: {file} has no sheet '{sheet}'.{suggestion(sheet, book.sheet_names)} "
                f"Its sheets are {', '.join(book.sheet_names)}.",
                code="table.sheet",
            )
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([sheet] if sheet else book.sheet_names)
        }
    except (CalamineError, OSError) as error:
        raise InputError(
            f"{file} is a damaged or protected workbook: {error}", code="file.unreadable"
        ) from None
    filled = [name for name, rows in sheets.items() if any(c != "" for row in rows for c in row)]

    def titled(name: str) -> bool:
        head = sheets[name][:_TITLE_ROWS]
        return any(sum(known(split_title(str(c))[0]) for c in row) >= 2 for row in head)

    def numeric(name: str) -> bool:
        return sum(sum(type(c) in (int, float) for c in row) >= 2 for row in sheets[name]) >= 2

    able = [name for name in filled if numeric(name)] or filled
    able = [name for name in able if titled(name)] or able
    if not able:
        raise InputError(f"{file} is empty.", code="table.layout")
    if len(able) > 1:
        remedy = f"Choose one with {setting}" if setting else "Save the right one by itself"
        raise InputError(
            f"{file} has several sheets of data: {', '.join(able)}. {remedy}.", code="table.sheet"
        )
    rows = sheets[able[0]]
    left = next((k for k in range(len(rows[0])) if any(row[k] != "" for row in rows)), 0)
    lines = ["\t".join(map(_cell, row[left:])) for row in rows]
    return lines, [name for name in filled if name != able[0]]


def _cell(value: object) -> str:
    if type(value) is float:
        # Four decimals or more, so that no number reads as a group of thousands.
        text = repr(value)
        return str(int(value)) if value.is_integer() else text + "0" * 3 * ("e" not in text)
    return " ".join(str(value).replace('"', "''").split())
