"""Numbers as spreadsheets in different countries write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from spray_planner.arrays import Array

Decimal = Literal["point", "comma"]


def _form(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{group}' \u2019][0-9]{{3}})+|[0-9]+)"
    return re.compile(rf"[-+\u2013]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?\d+)?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}
_PLAIN = re.compile(r"[-+.0-9eE]*")
_TO_PYTHON = {
    "point": str.maketrans("\u2013", "-", ",' \u2019"),
    "comma": str.maketrans("\u2013,", "-.", ".' \u2019"),
}


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return any(form.fullmatch(text) for form in _FORMS.values())


def to_number(text: str, decimal: Decimal) -> float | None:
    """The value of `text`, which may have its thousands grouped; None if it is no number."""
    return float(text.translate(_TO_PYTHON[decimal])) if _FORMS[decimal].fullmatch(text) else None


def to_numbers(cells: Sequence[str], decimal: Decimal) -> Array:
    """The values of `cells`, with NaN for each that is no number."""
    if decimal == "point" and _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            return np.array(cells, dtype=float)  # ten times as fast as cell by cell
    return np.array([to_number(cell, decimal) for cell in cells], dtype=float)


def proven_decimal(cells: Iterable[str]) -> Decimal | None:
    """The decimal mark of the first cell that can be read in one way only, as 0,25 or 1.5 can."""
    for cell in cells:
        point, comma = (bool(form.fullmatch(cell)) for form in _FORMS.values())
        if point != comma:
            return "point" if point else "comma"
    return None
