"""Brushes along a path or a motion: when each is set, and whether the job has it."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import NOWHERE, Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.text import listed

_MOST_NAMED = 9


def brush_ahead(brush: Array, gun: Array) -> Array:
    """The same where the gun is open. Where it is shut, the brush with which it next opens."""
    spraying = np.flatnonzero(gun)
    if not len(spraying):
        return np.zeros(len(brush), int)
    following = np.minimum(np.searchsorted(spraying, np.arange(len(brush))), len(spraying) - 1)
    return np.asarray(brush[spraying[following]], int)


def require_brushes(
    used: Iterable[int], known: Collection[int], source: str, where: Location = NOWHERE
) -> None:
    """Refuse numbers that the job lacks. `source` begins the message, as in "the path"."""
    if missing := sorted({*map(int, used)} - {0, *known}):
        raise InputError(
            f"{source} sprays with brush {listed(map(str, missing), _MOST_NAMED)}, which the job "
            f"lacks. {brushes_to_add(missing)}",
            code="brush.unknown",
            where=where,
            overrides={f"brushes.brush_{n}.number": n for n in missing[:_MOST_NAMED]},
        )


def brushes_to_add(numbers: Sequence[int]) -> str:
    entries = ", ".join(f"brush_{n}: {{number: {n}}}" for n in numbers[:_MOST_NAMED])
    return (
        "Add this to the job, with the flow_ml_min and the pattern of each where they differ from "
        f"the gun's: 'brushes: {{{entries}}}'"
    )


def sprayed_numbers(brush: Array, gun: Array | None) -> list[int]:
    """The brushes of K poses that spray on the way to the next."""
    open_ = np.ones(len(brush), bool) if gun is None else np.asarray(gun) > 0.5
    return [int(n) for n in np.unique(np.nan_to_num(brush)[:-1][open_[:-1]])]


def as_one_gun(numbers: Sequence[int], source: str, where: Location = NOWHERE) -> list[Diagnostic]:
    """For a job with no brushes: a warning, if the path has several."""
    text = (
        f"The brushes {listed(map(str, numbers), _MOST_NAMED)} of {source} all spray as the job's "
        f"one gun. {brushes_to_add([n for n in numbers if n])}"
    )
    return [Diagnostic("brush.unknown", text, where)] * (len(numbers) > 1)
