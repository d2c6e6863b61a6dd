"""The errors that users see. Each message names the cause and the place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from spray_planner.diagnostics import NOWHERE, Diagnostic, Location, by_severity


class SprayPlannerError(Exception):
    """Base of every error that is reported without a traceback.

    Its text is its `reason`, then a line for each warning that was gathered before it.
    `diagnostic`, `diagnostics` and `warnings` are public.
    """

    exit_status = 1
    gathered: tuple[Diagnostic, ...] = ()

    def __init__(
        self,
        *args: object,
        code: str = "unexpected",
        where: Location = NOWHERE,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(*args)
        self.diagnostic = Diagnostic(code, self.reason, where, overrides or {}, "error")

    @property
    def reason(self) -> str:
        """The message without the warnings."""
        return super().__str__()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The refusal, and then the warnings."""
        return self.diagnostic, *self.gathered

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.text for each in self.gathered)

    def reworded(
        self, reason: str, overrides: Mapping[str, Any] | None = None
    ) -> "SprayPlannerError":
        """The same refusal, with the context and the cure that a caller can add."""
        own = self.diagnostic
        error = type(self)(
            reason, code=own.code, where=own.where, overrides=overrides or own.overrides
        )
        error.gathered = self.gathered
        return error

    def __str__(self) -> str:
        return "\n".join([self.reason, *(f"warning: {text}" for text in self.warnings)])


class InputError(SprayPlannerError):
    """A file, setting or path is wrong."""

    exit_status = 2


class InfeasibleError(SprayPlannerError):
    """The input is sound, but no motion meets its demands."""

    exit_status = 3


class CancelledError(SprayPlannerError):
    """The caller abandoned the work, as when a newer path arrives."""


@contextmanager
def gathering(*known: Diagnostic) -> Iterator[list[Diagnostic]]:
    """A list for warnings, which a refusal from inside the block takes along.

    They often hold its cause. Blocks may nest: the outer one's warnings come first.
    """
    warnings = list(known)
    try:
        yield warnings
    except SprayPlannerError as error:
        error.gathered = by_severity([*warnings, *error.gathered])
        raise


@contextmanager
def reading(file: str | Path) -> Iterator[None]:
    """A refusal from inside the block applies to this file, unless it names another."""
    try:
        yield
    except SprayPlannerError as error:
        if (where := error.diagnostic.where).file is None:
            error.diagnostic = replace(error.diagnostic, where=replace(where, file=file))
        raise
