"""A gauge's export as a plain table: without its statistics, and even if it is a single column."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from spray_planner.capacity import MAX_READINGS, require_within
from spray_planner.files.headers import Known
from spray_planner.files.numerals import Decimal
from spray_planner.files.quantities import is_quantity
from spray_planner.files.tables import Table, parsed_table, table_text
from spray_planner.files.units import split_title

STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|range|totals?|sum(?:me)?|count|"
    r"st(?:andar)?d\.? ?dev(?:iation)?|std|stdev|s\.?d|sigma|variance|co?v|coeff\w*|cpk?|"
    r"lo(?:w(?:est)?)?|hi(?:gh(?:est)?)?|x-?bar|mittelwert|moyenne|anzahl|standardabweichung"
)
_STATISTIC_ROW = re.compile(
    rf"[\s,;|\"]*(?P<name>{STATISTIC}|n|s|\u03c3|x\u0304|"
    r"(?:(?:number|no\.?|#) (?:of )?)?readings)(?![\w\u0304]).*\d",
    re.IGNORECASE,
)
_ROWS_PER_READING = 20
_PADDING = ' \t,;"'


def read_export(file: Path, known: Known, decimal: Decimal | None) -> Table:
    """A single column gets an untitled one before it, which counts its rows."""
    text = table_text(file, known)
    most = _ROWS_PER_READING * MAX_READINGS
    require_within(len(text.lines), most, f"lines in {file}", "Export one batch.")
    lines, dropped = list(text.lines), []
    for k, line in enumerate(lines):
        if (found := _STATISTIC_ROW.match(line)) and _has_a_number(line[found.end("name") :]):
            lines[k] = ""
            dropped.append(found["name"])
    table = parsed_table(replace(text, lines=_widened(lines, known)), known, (decimal, "--decimal"))
    unread = [f"the statistics rows ({', '.join(dict.fromkeys(dropped))})"] if dropped else []
    return replace(table, unread=(*table.unread, *unread))


def _has_a_number(text: str) -> bool:
    """As a cell of its own, which a header such as `N, Reading 1` has not."""
    cells = (cell.strip(' "%') for cell in re.split(r"[,;|:=\t]|^[^\d,;|:=\t]*\s(?=\d)", text))
    return any(map(is_quantity, cells))


def _widened(lines: list[str], known: Known) -> list[str]:
    cells = [line.strip(_PADDING) for line in lines]
    single = [
        k for k, cell in enumerate(cells) if is_quantity(cell) and " " not in cell.rstrip("µumils ")
    ]
    others = [cell for cell in cells if cell[:1].isdigit()]
    # "1,24" and "2,25" are two columns, where "24,1" and "23,8" are one.
    leading = [cells[k].partition(",")[0] for k in single if "," in cells[k]]
    numbered = len(leading) == len(single) and all(map(str.isdecimal, leading))
    if not single or 2 * len(single) <= len(others):
        return lines
    if numbered and all(int(a) <= int(b) for a, b in pairwise(leading)) and len(set(leading)) > 3:
        return lines
    lines = list(lines)
    rows = [k for k in range(single[0], single[-1] + 1) if cells[k] and cells[k][0] != "#"]
    for count, k in enumerate(rows, 1):
        lines[k] = f"{count}\t{cells[k]}"
    titles = [k for k in range(single[0]) if known(split_title(cells[k])[0])]
    for k in titles[-1:]:
        lines[k] = f"index\t{cells[k]}"
    return lines
