"""A gauge's export as a plain table: without its statistics, and even if it is a single column."""

import re
from dataclasses import replace
from pathlib import Path

from spray_planner.capacity import MAX_READINGS, require_within
from spray_planner.files.headers import Known
from spray_planner.files.numerals import Decimal
from spray_planner.files.quantities import is_quantity
from spray_planner.files.tables import Table, parsed_table, table_text
from spray_planner.files.units import is_unit, split_title

STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|range|totals?|sum(?:me)?|count|"
    r"st(?:andar)?d\.? ?dev(?:iation)?|std|stdev|s\.?d|sigma|variance|co?v|coeff\w*|cpk?|"
    r"lo(?:w(?:est)?)?|hi(?:gh(?:est)?)?|x-?bar|mittelwert|moyenne|anzahl|standardabweichung"
)
_STATISTIC_ROW = re.compile(
    rf"[\s,;|\"]*(?P<name>{STATISTIC}|n|s|\u03c3|x\u0304|"
    r"(?:(?:number|no\.?|#) (?:of )?)?readings)(?![\w/\u0304]).*\d",
    re.IGNORECASE,
)
_LONE_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)? ?[^\W\d]{0,11}")
SKIPPED = re.compile(r"[-\u2013\u2014/x?]*|n/?a|n\.a\.|nan|skip(ped)?", re.IGNORECASE)
"""A cell in place of a reading that was not taken."""
_ROWS_PER_READING = 20
_PADDING = ' \t,;"'


def read_export(file: Path, known: Known, decimal: Decimal | None) -> Table:
    """A single column gets an untitled one before it, which counts its rows."""
    text = table_text(file, known)
    most = _ROWS_PER_READING * MAX_READINGS
    require_within(len(text.lines), most, f"lines in {file}", "Export one batch.")
    # To other tables, a header that begins so is a comment.
    lines, dropped = [re.sub(r'^"?#"?(?= *[,;\t])', "No", line) for line in text.lines], []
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
    single = [k for k, cell in enumerate(cells) if _LONE_NUMBER.fullmatch(cell)]
    if 2 * len(single) <= sum(cell[:1].isdigit() for cell in cells):
        return lines
    above = [k for k in range(single[0]) if cells[k] and not SKIPPED.fullmatch(cells[k])]
    titles = [k for k in above[-2:] if _is_title(cells[k], known)]
    header = re.split(r"[,;\t]", cells[above[-1]]) if above and not titles else []
    if sum(known(split_title(cell)[0]) for cell in header) >= 2:
        return lines
    if not titles and _two_columns([cells[k] for k in single], len(header) == 2):
        return lines
    lines = [
        "" if cell.lower().startswith("sep=") else line
        for line, cell in zip(lines, cells, strict=True)
    ]
    skipped = [k for k, cell in enumerate(cells) if cell and SKIPPED.fullmatch(cell)]
    first = titles[-1] + 1 if titles else above[-1] + 1 if above else 0
    rows = [
        k for k in range(first, max(single + skipped) + 1) if cells[k] and not is_unit(cells[k])
    ]
    for count, k in enumerate(rows, 1):
        lines[k] = f"{count}\t{cells[k]}"
    for k in titles[-1:]:
        lines[k] = f"index\t{cells[k]}"
    return lines


def _is_title(line: str, known: Known) -> bool:
    name, unit = split_title(line)
    return not re.search(r"[,;\t]", line) and (known(name) or bool(unit and not name))


def _two_columns(cells: list[str], two_titles: bool) -> bool:
    """`7,24` is point 7, or 7.24 µm. The header tells; else that points' numbers rise or differ."""
    if not all(re.fullmatch(r"\d+,\d+", cell) for cell in cells):
        return False
    numbers = [int(cell.partition(",")[0]) for cell in cells]
    rising = numbers == sorted(numbers) and numbers[0] <= 1 < numbers[-1]
    return two_titles or rising or sorted(numbers) == [*range(1, len(numbers) + 1)]
