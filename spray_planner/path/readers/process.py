"""A path table's columns besides the pose: the gun, the brush, strokes, coats and waits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.tables import Table
from spray_planner.job.settings.brushes import MOST_NUMBER
from spray_planner.job.settings.coats import LONGEST_FLASH_S
from spray_planner.path.brushes import brushes_to_add, require_brushes, sprayed_numbers
from spray_planner.path.readers import titles
from spray_planner.path.readers.columns import Layout

_COUNT = re.compile("0*[1-9][0-9]{0,8}(?:[.,]0*)?")
_TIME_S = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0}


@dataclass(eq=False)
class ProcessColumns:
    columns: dict[str, Any] = field(default_factory=dict)
    """By the fields of `TaughtPath`."""
    used: set[int] = field(default_factory=set)
    warnings: list[Diagnostic] = field(default_factory=list)


def process_columns(
    table: Table, layout: Layout, brushes: Collection[int], is_ours: bool
) -> ProcessColumns:
    """`brushes` are the job's numbers. In a table that `is_ours`, every column must be sound."""
    found = ProcessColumns()
    for k, (name, role) in enumerate(zip(table.names, layout.roles, strict=True)):
        if role == "gun":
            found.columns["gun"] = _flags(table, k)
        elif not role and name in ("stroke", "coat") and name not in found.columns:
            if (counts := _counts(table, k, is_ours)) is None:
                continue
            found.columns[name] = counts
        elif not role and titles.WAIT.fullmatch(name) and "wait_s" not in found.columns:
            found.columns["wait_s"] = _waits_s(table, k)
        else:
            continue
        found.used.add(k)
    if "brush" in layout.roles:
        _add_brush(table, layout.column("brush"), brushes, found)
    return found


def _counts(table: Table, column: int, is_ours: bool) -> Array | None:
    """The column, if it holds whole numbers from 1."""
    cells, name = table.columns[column], table.names[column]
    wrong = next((row for row, cell in enumerate(cells) if not _COUNT.fullmatch(cell)), None)
    if wrong is None:
        return np.array([int(re.split("[.,]", cell)[0]) for cell in cells])
    if is_ours:
        raise _wrong_cell(table, wrong, column, f"Give every pose its {name}'s number, from 1.")
    return None


def _waits_s(table: Table, column: int) -> Array:
    """An empty cell is no wait."""
    cells = list(table.columns)
    cells[column] = tuple(cell or "0" for cell in cells[column])
    wait_s = replace(table, columns=tuple(cells)).numbers(column)
    if (factor := table.factor([column], _TIME_S, None, "the column's title")) is not None:
        wait_s *= factor
    for row in np.flatnonzero((wait_s < 0) | (wait_s > LONGEST_FLASH_S))[:1]:
        raise _wrong_cell(table, row, column, f"A wait is from 0 to {LONGEST_FLASH_S:g} s.")
    return wait_s


def _flags(table: Table, column: int) -> Array:
    """An empty cell keeps the state of the row above."""
    flags = table.flags(column, sparse=True)
    if "" in table.columns[column] and flags[flags.argmax() :].all():
        raise InputError(
            f"{table.file}: {table.label(column)} is only ever on or empty, so an empty cell "
            "may mean off or no change. Write off where the gun shuts, or fill the column.",
            code="table.gun",
        )
    return flags


def _add_brush(table: Table, column: int, known: Collection[int], found: ProcessColumns) -> None:
    """With no gun column, the gun is shut where the brush is 0."""
    columns, alone = found.columns, "gun" not in found.columns
    if alone and table.holds_flags(column, sparse=True):
        columns["gun"] = _flags(table, column)
        if not (known and {*table.columns[column]} & {"1", "1.0", "1,0"}):
            found.used.add(column)
            return
        brush = columns["gun"] * 1.0
    else:
        brush = table.numbers(column, sparse=True)
    wrong = (brush < 0) | (brush > MOST_NUMBER) | (brush % 1 != 0)
    for row in np.flatnonzero(wrong & bool(known))[:1]:
        raise _wrong_cell(table, row, column, f"A brush is a whole number up to {MOST_NUMBER}.")
    numbers = sprayed_numbers(brush, columns.setdefault("gun", brush != 0))
    if alone and brush.all() and brush.min() == 1 < brush.max() and 1 not in known:
        raise InputError(
            f"{table.file}: {table.label(column)} has brush 1 and never 0. On some robots brush 1 "
            "is off. Write 0 where the gun is shut, list brush 1 under brushes if it sprays, or "
            "leave the column out in path.columns.",
            code="table.gun",
        )
    if known:
        require_brushes(
            numbers, known, f"{table.file}: {table.label(column)}", Location(table.file)
        )
        columns["brush"] = brush.astype(int)
    elif len(numbers) > 1:
        use = "read as shut where it is 0" if alone else "not used"
        text = (
            f"{table.file.name}: {table.label(column)} is {use}. Its "
            f"brushes {', '.join(map(str, numbers[:9]))} all spray as the job's one gun. "
            + brushes_to_add([number for number in numbers if number])
        )
        found.warnings.append(Diagnostic("table.gun", text, Location(table.file)))
    elif not alone:
        return
    found.used.add(column)


def _wrong_cell(table: Table, row: int, column: int, advice: str) -> InputError:
    name, cell = table.names[column], table.columns[column][row]
    return InputError(
        f"{table.place(row, column)}: the {name} is '{cell}'. {advice}",
        code="table.cell",
        where=table.location(row),
    )
