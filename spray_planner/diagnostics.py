"""What the planner has to say about its input or its plan: every warning and every refusal."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

Severity = Literal["error", "severe", "warning"]
"""An `error` is a refusal. A `severe` warning fails the verdict, and a plain one does not."""


@dataclass(frozen=True)
class Location:
    """Where a diagnostic applies. What is not known is None."""

    file: str | Path | None = None
    line: int | None = None
    key: str | None = None
    """A dotted key of the job."""
    pose: int | None = None
    """The number of a pose of the path, from 0."""
    time_s: float | None = None
    point_m: tuple[float, ...] | None = None
    """In the plan's frame: a place on the part, or the nozzle's at that pose or time."""
    stroke: int | None = None
    """As `tool.csv` numbers them, from 1."""

    @classmethod
    def at(
        cls,
        xyz_m: Iterable[float],
        pose: int | None = None,
        time_s: float | None = None,
        stroke: int | None = None,
    ) -> "Location":
        return cls(
            pose=None if pose is None else int(pose),
            time_s=None if time_s is None else float(time_s),
            point_m=tuple(round(float(value), 6) + 0.0 for value in xyz_m),
            stroke=None if stroke is None else int(stroke),
        )

    def __str__(self) -> str:
        """The file and the line, as a message begins with them."""
        return f"{self.file}, line {self.line}" if self.line else str(self.file)

    def as_dict(self) -> dict[str, Any]:
        """What is known, in JSON's types."""
        known = {name: value for name, value in asdict(self).items() if value is not None}
        forms = {"file": str, "line": int, "pose": int, "point_m": list}
        return known | {name: form(known[name]) for name, form in forms.items() if name in known}


NOWHERE = Location()


@dataclass(frozen=True)
class Diagnostic:
    """One warning or refusal. Its `code` stays the same between releases; its `text` may not."""

    code: str
    text: str
    where: Location = NOWHERE
    overrides: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Job keys that would cure it, as `load_job` takes them. None unsets a key."""
    severity: Severity = "warning"

    def __str__(self) -> str:
        return self.text

    def as_dict(self) -> dict[str, Any]:
        """Its entry in `summary.json`."""
        return {
            "code": self.code,
            "severity": self.severity,
            "text": self.text,
            "where": self.where.as_dict(),
            "overrides": dict(self.overrides),
        }


def by_severity(warnings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Each warning once, with the severe ones first."""
    return tuple(sorted(dict.fromkeys(warnings), key=lambda each: each.severity != "severe"))
