"""What is known of a run once it has ended."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from spray_planner.deposition.figures import FilmFigures
from spray_planner.execution.commands.task import Kind
from spray_planner.execution.evidence.film import JudgedFilm, UnknownStretch
from spray_planner.execution.evidence.log import Evidence
from spray_planner.execution.evidence.workpiece import in_percent
from spray_planner.planning.results.verdict import Verdict

Outcome = Literal["finished", "out_of_spec", "stopped", "failed", "unfinished"]
"""A record stays `unfinished` only if the node is killed."""

EVIDENCE_IN_WORDS: dict[Evidence | None, str] = {
    "feedback": "the valve's feedback",
    "confirmation": "the driver's confirmation of each write",
    "commands": "the gun's commands alone",
}


@dataclass(frozen=True)
class RunRecord:
    cell: str
    """The namespace of the node that made it."""
    plan: str
    """The plan's identity."""
    kind: Kind
    dry_run: bool
    start: str
    end: str = ""
    """ISO 8601 in UTC, by the computer's clock."""
    duration_s: float = 0.0
    """By a steady clock, or a simulation's."""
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
    evidence: Evidence | None = None
    """What tells when that film's paint flowed. None for a run that is not to spray."""
    uncertain: bool = False
    unknown: tuple[UnknownStretch, ...] = ()
    verdict: Verdict | None = None
    """The plan's. None for a move home."""

    @property
    def success(self) -> bool:
        return self.outcome == "finished"

    def with_film(self, film: JudgedFilm) -> "RunRecord":
        """A run stays a success only if it left a whole film that is known to be good."""
        unknown = film.unknown
        record = replace(self, film=film.figures, uncertain=bool(unknown), unknown=unknown)
        if film.faults:
            return record.spoilt("out_of_spec", " ".join(film.faults))
        if unknown:
            return record.spoilt("failed", "the arm reached the end, but the film is uncertain")
        return record

    def spoilt(self, outcome: Outcome, reason: str) -> "RunRecord":
        """A run that has ended badly already keeps its own cause."""
        return replace(self, outcome=outcome, reason=reason) if self.success else self

    @property
    def text(self) -> str:
        """The ending, for an operator."""
        ending = "finished, but out of specification" if self.outcome == "out_of_spec" else ""
        lines = [f"{ending or self.outcome}: {self.reason}" if self.reason else self.outcome]
        if self.plan:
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
            lines.append(f"it rests on {EVIDENCE_IN_WORDS[self.evidence]}")
        lines += [f"the film is UNCERTAIN: {each.text}" for each in self.unknown]
        if self.evidence and self.painted_share < 1:
            rest = f"{in_percent(self.painted_share)} is painted, and ~/resume paints the rest"
            lines.append(rest if self.film or self.uncertain else "nothing was painted")
        return "\n".join([*lines, *(f"warning: {each}" for each in self.warnings)])

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"verdict": self.verdict and self.verdict.as_dict()}
