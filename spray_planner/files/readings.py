"""Tables of gauge readings: a value at each of some positions, along a line or over a plate."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError, reading
from spray_planner.files.numerals import Decimal, to_number
from spray_planner.files.quantities import is_quantity, split_quantity
from spray_planner.files.tables import Table, read_table
from spray_planner.files.units import LENGTH_M, QUALIFIER, joined_unit, split_title

_PLACE = re.compile(
    r"(?=.*(?:pos|offset|dist|^[xyr]))(?:pos(?:ition)?|offset|dist(?:ance)?)?[xyr]?"
    rf"(?:pos(?:ition)?)?{QUALIFIER}?|radius"
)
_VALUE = re.compile(
    r"(?:dry)?(?:film|coat(?:ing)?)?(?:thickness|dft|rate|growth|reading|value)?\d*|(?:schicht)?dicke|"
    rf"{QUALIFIER}?(?:dry)?(?:film|coat(?:ing)?)?(?:thickness|dft|rate|growth|film)\d*{QUALIFIER}?"
)
_QUANTITY = re.compile("position|offset|distance|radius|thickness|dft|film|rate|growth")
_QUALIFIED = re.compile(f"(?!dry|dft){QUALIFIER}.+|.+(?!dft|value){QUALIFIER}")
_REPEAT = re.compile("(thickness|dft)(?:[a-e]|left|mid(?:dle)?|cent(?:re|er)|right|top|bottom)$")
_WISHED = re.compile("target|nominal")
_THICKNESS, _RATE = re.compile("thickness|dft|dicke"), re.compile("rate|growth")
_LABEL = re.compile(r"|no|nr|n|id|index|point|number")
_WIDEST_M = 4.0


@dataclass(frozen=True, eq=False)
class Readings:
    file: Path
    position_m: Array
    """K×1 along a line, or K×2 (x, y) over a plate."""
    values: Array
    """K readings, in the unit whose size is 1."""
    radial: bool = False
    """Whether the positions are titled as radii."""
    warnings: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True)
class ReadingOptions:
    """What the command line says of a table that does not say it itself."""

    position_unit: str | None = None
    film_unit: str | None = None
    decimal: Decimal | None = None


def read_readings(
    file: Path,
    sizes: Mapping[str, float],
    unit: str,
    options: ReadingOptions | None = None,
) -> Readings:
    """Read `position, value`, `x, y, value`, or a matrix with x along its top and y down its side.

    Values are in one of `sizes`, by default `unit`. Several value columns are repeat readings.
    """
    with reading(file):
        given = options or ReadingOptions()
        table = read_table(file, _is_known, (given.decimal, "--decimal" if options else None))
        if matrix := _matrix(table):
            table, position, values = matrix
            places, columns = [0], [1]
        else:
            places, columns = _layout(table, _RATE if "/" in unit else _THICKNESS)
            _require_no_unknown_unit(table, places, given.position_unit)
            _require_no_unknown_unit(table, columns, given.film_unit)
            position = np.column_stack([table.numbers(k) for k in places])
            values = np.column_stack([table.numbers(k) for k in columns])
        to_metres = table.factor(places, LENGTH_M, given.position_unit, "--position-unit")
        position = position * (1 if to_metres is None else to_metres)
        to_unit = value_factor(table, columns, sizes, given.film_unit)
        values = values * (sizes[unit] if to_unit is None else to_unit)
        if (span := np.ptp(position, axis=0).max()) > _WIDEST_M:
            option = ", or give --position-unit mm" if options else ""
            raise InputError(
                f"{file}: the positions span {span:g} m, so they are probably millimetres. Put the "
                f"unit in the header, as in 'x (mm)'{option}.",
                code="table.unit",
            )
        radial = bool(re.fullmatch(f"r(?:adius)?{QUALIFIER}?", table.names[places[0]]))
        unused = [
            k
            for k, name in enumerate(table.names)
            if not (matrix or k in places + columns or _LABEL.fullmatch(name) or name == "reading")
        ]
        position = np.repeat(position, values.shape[1], axis=0)
        return Readings(file, position, values.ravel(), radial, tuple(table.left_out(unused)))


def _is_known(name: str) -> bool:
    return bool(name and (_PLACE.fullmatch(name) or _VALUE.fullmatch(_REPEAT.sub(r"\1", name))))


def _require_no_unknown_unit(table: Table, columns: list[int], given: str | None) -> None:
    """In `Thickness microinch avg`, the word that is not understood may be the unit."""
    for k in columns:
        name = table.names[k]
        told = table.units[k] or given or table.stated or _is_known(name)
        if not told and _QUANTITY.match(name):
            raise InputError(
                f"{table.file}: {table.label(k)} has a word that may be an unknown unit. Give "
                "the unit in brackets, as in 'position (mm)' or 'thickness (um)'.",
                code="table.unit",
            )


def value_factor(
    table: Table, columns: list[int], sizes: Mapping[str, float], given: str | None
) -> Array | None:
    """A stated mm is the positions' unit, and may or may not be the readings' too."""
    if table.stated & set(sizes) == {"mm"} and not given and not table.units[columns[0]]:
        raise InputError(
            f"{table.file} names mm, which may be the unit of {table.label(columns[0])} or of the "
            "positions alone. Put the readings' unit in their title, or give --film-unit.",
            code="table.unit",
        )
    return replace(table, stated=table.stated - {"mm"}).factor(columns, sizes, given, "--film-unit")


def _layout(table: Table, quantity: re.Pattern[str]) -> tuple[list[int], list[int]]:
    """The columns of the positions, and those of the values, whose best names fit `quantity`."""
    names = [_REPEAT.sub(r"\1", name) for name in table.names]
    numeric = [k for k in range(len(names)) if table.holds_numbers(k)]
    if not table.titles:
        # Two columns of positions repeat their values or wander; row numbers only rise.
        if len(names) == 2 or (len(names) == 3 and not _only_rises(table)):
            return list(range(len(names) - 1)), [len(names) - 1]
        raise InputError(
            f"{table.file} has no header, and its {len(names)} columns could mean several things. "
            "Add one, such as 'position (mm), thickness (um)' or 'x (mm), y (mm), thickness (um)'.",
            code="table.columns",
        )
    places = [k for k, name in enumerate(names) if name and _PLACE.fullmatch(name)]
    values = [k for k, name in enumerate(names) if name and _VALUE.fullmatch(name)]
    values = [k for k in values if names[k] != "reading" or not _counts_up(table, k)]
    values = [k for k in values if quantity.search(names[k])] or values
    others = [
        k
        for k in numeric
        if k not in places + values
        and not _WISHED.search(names[k])
        and (table.units[k] or not (_LABEL.fullmatch(names[k]) or names[k] == "reading"))
    ]
    if not places and len(others) == 2 - len(values[:1]):  # titled in another language
        places, others = others[:1], others[1:]
    if not values and len(others) == 1:
        values = others
    for k in values:
        if re.match("wet|wft", names[k]):
            raise InputError(
                f"{table.file}: {table.label(k)} is wet film. Give the dry film.",
                code="table.columns",
            )
    # An average or a target beside the plain readings is not one more of them.
    places, values = (
        [k for k in found if not _QUALIFIED.fullmatch(names[k])] or found
        for found in (places, [k for k in values if not _WISHED.search(names[k])])
    )
    if len({names[k].rstrip("0123456789") for k in values}) > 1:  # not repeats of one quantity
        values = []
    axes = {"".join(c for c in "xy" if c in names[k]): k for k in places}
    if values and len(places) == 1:
        return places, values
    if values and len(places) == 2 and set(axes) == {"x", "y"}:
        return [axes["x"], axes["y"]], values
    raise InputError(
        f"{table.file}: cannot tell the positions from the readings among "
        f"{', '.join(map(repr, table.titles))}. Title them 'position' (or 'r', or 'x' and 'y') "
        "and 'thickness' (or 'rate'), and repeat readings 'thickness 1', 'thickness 2'.",
        code="table.columns",
    )


def _counts_up(table: Table, column: int) -> bool:
    """Whether a column numbers the rows, as gauges do under the title 'Reading'."""
    cells = table.columns[column]
    return all(map(str.isdecimal, cells)) and bool((np.diff([*map(int, cells)]) > 0).all())


def _only_rises(table: Table) -> bool:
    """Whether the first column runs one way, as a stripe's positions beside two readings would."""
    steps = np.diff(table.numbers(0))
    return bool((steps > 0).all() or (steps < 0).all())


def _matrix(table: Table) -> tuple[Table, Array, Array] | None:
    """Positions and values, if the table has numbers for titles and none in its corner.

    In the table that comes with them, column 0 has the positions' unit and column 1 the values'.
    """
    if len(table.titles) < 4 or not all(map(is_quantity, table.titles[1:])):
        return None
    top, top_units = zip(*map(split_quantity, table.titles[1:]), strict=True)
    x = np.array([to_number(cell, table.decimal) for cell in top], float)
    if not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
        raise InputError(
            f"{table.file}: the x positions along the top must rise or fall.", code="table.columns"
        )
    if split_title(table.titles[0])[0] == "xy":
        raise InputError(
            f"{table.file}: put x along the top and y down the side, under 'y\\x'.",
            code="table.columns",
        )
    values = np.array([table.numbers(k + 1) for k in range(len(x))])
    grid = np.meshgrid(x, table.numbers(0), indexing="ij")
    if any(table.units[1:]) and not all(table.units[1:]):
        raise InputError(
            f"{table.file}: {table.label(table.units.index('', 1))} has no unit, but other "
            "readings have. Give it one.",
            code="table.unit",
        )
    units = (joined_unit([table.units[0], *top_units]), joined_unit(table.units[1:]))
    table = replace(table, units=units + table.units[2:])
    return table, np.column_stack([each.ravel() for each in grid]), values.reshape(-1, 1)
