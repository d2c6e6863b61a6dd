"""What is known of a run once it has ended."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from spray_planner.deposition.figures import FilmFigures
from spray_planner.execution.commands.task import Kind
from spray_planner.planning.results.verdict import Verdict

Outcome = Literal["finished", "out_of_spec", "stopped", "failed", "unfinished"]
"""A record stays `unfinished` only if the node is killed."""


@dataclass(frozen=True)
class RunRecord:
    plan: str
    """The plan's identity."""
    kind: Kind
    dry_run: bool
    start: str
    end: str = ""
    """ISO 8601 in UTC, by the computer's clock."""
    outcome: Outcome = "unfinished"
    reason: str = ""
    """Why it did not finish, or what is wrong with the film."""
    paint_ml: float = 0.0
    """What this run used."""
    painted_share: float = 0.0
    """How much of the plan's spraying is done on this part, earlier runs included."""
    lateness_s: float = 0.0
    """The greatest steady age of the joint states on arrival."""
    clock_skew_s: float = 0.0
    """How far the driver's clock was taken to be behind ours."""
    false_states: int = 0
    warnings: tuple[str, ...] = ()
    film: FilmFigures | None = None
    """From the measured motion, with that of the runs which this one resumes."""
    verdict: Verdict | None = None
    """The plan's. None for a move home."""

    @property
    def success(self) -> bool:
        return self.outcome == "finished"

    @property
    def text(self) -> str:
        """The ending, for an operator."""
        ending = "finished, but out of specification" if self.outcome == "out_of_spec" else ""
        lines = [f"{ending or self.outcome}: {self.reason}" if self.reason else self.outcome]
        lines.append(f"plan {self.plan}")
        if self.verdict and not self.verdict.met:
            lines.append(f"the plan's verdict is NOT MET: {self.verdict.reasons}")
        if self.dry_run:
            lines.append("dry run: the gun stayed shut")
        if film := self.film:
            lines.append(
                f"film from the measured motion: mean {film.mean_um:.2f} µm, cv {film.cv:.4f}, "
                f"{film.min_um:.1f} to {film.max_um:.1f} µm, paint {self.paint_ml:.1f} ml"
            )
        if self.kind != "home" and not self.dry_run and self.painted_share < 1:
            lines.append(f"{self.painted_share:.0%} is painted, and ~/resume paints the rest")
        return "\n".join([*lines, *(f"warning: {each}" for each in self.warnings)])

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"verdict": self.verdict and self.verdict.as_dict()}
