"""What each column of a table of gauge readings holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from spray_planner.errors import InputError
from spray_planner.files.quantities import is_quantity
from spray_planner.files.tables import Table
from spray_planner.files.units import FILM_UM
from spray_planner.files.vectors import axis_columns, axis_of
from spray_planner.learning.gauge.export import STATISTIC

_NUMBERED = "(?:no|nr|num|number|id)?"
_POINT = re.compile(
    rf"(?:gauge|measur(?:ing|ement)|mess)?(?:point|pt|punkt|spot|location|site|pos(?:ition)?){_NUMBERED}"
)
_COUNTER = re.compile(rf"n|no|nr|num|number|id|index|(?:reading|rdg|measurement|sample){_NUMBERED}")
_PART = re.compile(rf"(?:part|serial|panel|piece){_NUMBERED}")
_WHAT = "(?:thickness|thk|dft|film|coat(?:ing)?|(?:schicht)?dicke|epaisseur)"
_HOW = "(?:measured|measurement|meas|actual|gauged?|reading|rdg|value|messwert|dry|total|repeat)"
_FILM = re.compile(rf"(?:{_WHAT}|{_HOW})+[a-e]?\d*|[rtm]\d")
_SUMMARY = re.compile(rf"(?:{_WHAT}|{_HOW})*(?:mean|average|avg|median|mittelwert)(?:{_WHAT})*")
_PRIMER = re.compile(rf"(?:{_WHAT})*(?:primer|ecoat|base|baseline|substrate|before)(?:{_WHAT})*")
_NO_READING = re.compile(rf"predicted|learned|target|nominal|limit|wet|wft|^n[xyz]$|{STATISTIC}")


@dataclass(frozen=True)
class ReadingColumns:
    film: list[int]
    """Several are repeats."""
    place: list[int]
    """Those of x, y and z, or none."""
    on_mesh: bool = False
    """Whether the places are in the mesh's frame."""
    point: int | None = None
    counter: int | None = None
    """It may be the points' numbers, or only the gauge's own count."""
    part: int | None = None
    primer: int | None = None
    normal: Sequence[int] = ()

    def unused(self, table: Table) -> list[int]:
        """Our own prediction, in a table of points that was filled in, needs no word."""
        single = self.point, self.counter, self.part, self.primer
        used = {*self.film, *self.place, *self.normal, *single}
        return [k for k, name in enumerate(table.names) if k not in used and name != "predicted"]


def is_known(name: str) -> bool:
    patterns = _POINT, _COUNTER, _PART, _FILM, _SUMMARY, _PRIMER
    return bool(axis_of(name) or axis_of(name, "part") or any(p.fullmatch(name) for p in patterns))


def reading_columns(table: Table) -> ReadingColumns:
    if not table.titles:
        return _untitled(table)

    def matching(pattern: re.Pattern[str]) -> list[int]:
        names = enumerate(table.names)
        return [k for k, name in names if pattern.fullmatch(name) and any(table.columns[k])]

    own, on_mesh = axis_columns(table), axis_columns(table, "part")
    # Under "Reading", one gauge counts its rows and another gives the film.
    counters = [k for k in matching(_COUNTER) if _rises(table, k)]
    if not (table.names[0] or table.units[0]) and _rises(table, 0):  # as pandas writes its index
        counters.append(0)
    points = [
        k for k in matching(_POINT) + matching(_COUNTER) if not _FILM.fullmatch(table.names[k])
    ]
    named = {*own, *on_mesh, *counters, *points, *matching(_PART), *matching(_PRIMER)}
    rest = [k for k in range(len(table.names)) if k not in named and _has_numbers(table, k)]
    plain = [k for k in rest if not _NO_READING.search(table.names[k])]
    films = [k for k in matching(_FILM) if k not in named]
    if len({re.sub(r"(?<=[st])[a-e]$|\d+$", "", table.names[k]) for k in films}) > 1:
        films = []  # not repeats of one quantity
        plain = []
    with_unit = [k for k in plain if table.units[k] in FILM_UM]
    film = films or [k for k in rest if _SUMMARY.fullmatch(table.names[k])][:1]
    film = film or next((each for each in (with_unit, plain) if len(each) == 1), [])
    if not film:
        raise InputError(
            f"{table.file}: cannot tell which of {', '.join(map(repr, table.titles))} holds the "
            "dry film. Title it 'thickness (um)', and repeats 'thickness 1', 'thickness 2'.",
            code="table.columns",
        )
    firsts = (
        [k for k in points if k not in counters],
        counters,
        matching(_PART),
        matching(_PRIMER),
    )
    point, counter, part, primer = (next(iter(each), None) for each in firsts)
    return ReadingColumns(
        film, own or on_mesh, not own, point, counter, part, primer, axis_columns(table, "n")
    )


def _untitled(table: Table) -> ReadingColumns:
    count = len(table.columns)
    if count > 1 and _rises(table, 0, by_one=count > 2):
        return ReadingColumns([*range(1, count)], [], counter=0)
    if count == 2 and all(map(str.isdecimal, table.columns[0])):
        return ReadingColumns([1], [], point=0)
    if count == 4:
        return ReadingColumns([3], [0, 1, 2])
    raise InputError(
        f"{table.file} has no header, and its {count} columns could mean several things. Add one, "
        "such as 'point, thickness (um)' or 'x, y, z, thickness (um)'.",
        code="table.columns",
    )


def _has_numbers(table: Table, column: int) -> bool:
    cells = [cell for cell in table.columns[column] if cell]
    return 2 * sum(map(is_quantity, cells)) > len(cells)


def _rises(table: Table, column: int, by_one: bool = False) -> bool:
    """Whether a column counts. It may begin again at 1, for another part."""
    if not all(map(str.isdecimal, cells := table.columns[column])):
        return False
    numbers = [*map(int, cells)]
    steps = ((b - a, b) for a, b in pairwise(numbers))
    return all(
        step == 1 or (not by_one and (step > 0 or (step < 0 and b == 1))) for step, b in steps
    )
