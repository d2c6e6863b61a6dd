"""Whether a plan does what its job asks, and what was not looked at."""

from dataclasses import dataclass
from typing import Any

from spray_planner.deposition.specification import Check
from spray_planner.diagnostics import Diagnostic, Location


@dataclass(frozen=True)
class Verdict:
    """`met`, `checks` and `unchecked` are public, with the `code` and `text` of each entry, and
    each check's `met`."""

    checks: tuple[Check, ...]
    unchecked: tuple[Diagnostic, ...]
    """What the checks do not cover. It must be shown wherever `met` is."""

    @property
    def met(self) -> bool:
        return all(check.met for check in self.checks)

    @property
    def failed(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.met)

    @property
    def word(self) -> str:
        return "met" if self.met else "NOT MET"

    @property
    def reasons(self) -> str:
        """Why it is not met."""
        return " ".join(check.text for check in self.failed)

    def lines(self) -> list[str]:
        """For an operator: the word, each check that fails, and what was not checked."""
        notes = [f"note: {note.text}" for note in self.unchecked]
        return [f"verdict: {self.word}", *(f"not met: {c.text}" for c in self.failed), *notes]

    def as_dict(self) -> dict[str, Any]:
        """Its entry in `summary.json` and in a run's record."""

        def entry(each: Check | Diagnostic) -> dict[str, Any]:
            return {"code": each.code, "text": each.text, "where": each.where.as_dict()}

        checks = [{"met": bool(check.met), **entry(check)} for check in self.checks]
        return {"met": self.met, "checks": checks, "unchecked": [*map(entry, self.unchecked)]}

    @classmethod
    def from_dict(cls, saved: Any) -> "Verdict":
        """Raises KeyError, TypeError or ValueError for what `as_dict` cannot have written."""

        def fields(entry: Any) -> dict[str, Any]:
            known = {key: entry["where"].get(key) for key in Location.__annotations__}
            known["point_m"] = known["point_m"] and tuple(known["point_m"])
            return {
                "code": str(entry["code"]),
                "text": str(entry["text"]),
                "where": Location(**known),
            }

        verdict = cls(
            tuple(Check(met=entry["met"] is True, **fields(entry)) for entry in saved["checks"]),
            tuple(Diagnostic(**fields(entry)) for entry in saved["unchecked"]),
        )
        if not verdict.checks or verdict.met is not saved["met"]:
            raise ValueError("met does not follow from the checks")
        return verdict
