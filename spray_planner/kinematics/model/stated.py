"""One joint's limits as its sources state them. The tightest holds."""

import math
from dataclasses import dataclass, field, replace

KINDS = ("lower", "upper", "velocity", "acceleration", "jerk")


@dataclass
class JointLimits:
    """In radians or metres, and seconds. A speed, acceleration or jerk of zero is not yet known."""

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = 0.0
    acceleration: float = 0.0
    jerk: float = 0.0
    stated_in: dict[str, str] = field(default_factory=dict)
    """Where each of these comes from, as in `the URDF's <limit>`."""

    def tighten(self, kind: str, value: float, source: str) -> None:
        """Take this limit if it is the tightest so far."""
        if self.excess(kind, value) < 0:
            setattr(self, kind, value)
            self.stated_in[kind] = source

    def excess(self, kind: str, value: float) -> float:
        """By how much `value` is looser than the limit so far; negative where it is tighter."""
        known = getattr(self, kind)
        if kind in KINDS[2:]:
            known, value = known or math.inf, value or math.inf
        return 0.0 if value == known else (known - value if kind == "lower" else value - known)

    def copy(self) -> "JointLimits":
        return replace(self, stated_in=dict(self.stated_in))


def unlikely_unit(kind: str, value: float, slides: bool) -> str | None:
    """`degrees` or `millimetres`, where no arm has such a limit in radians or metres.

    Far larger values are how descriptions say that there is no limit.
    """
    if kind == "jerk":  # arms differ too much in it
        return None
    if slides:
        least = {"velocity": 20, "acceleration": 100}.get(kind, 100)
        return "millimetres" if least < abs(value) < 50_000 else None
    least, most = {"velocity": (20, 999), "acceleration": (100, 9999)}.get(kind, (20, 999))
    return "degrees" if least < abs(value) < most else None
