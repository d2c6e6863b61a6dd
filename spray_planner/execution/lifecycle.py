"""The state of a run, and the one table by which it changes."""

from typing import Literal

Phase = Literal[
    "idle",
    "preparing",
    "running",
    "paused",
    "finishing",
    "seeking",
    "stopping",
    "shutting",
    "judging",
]
Transition = Literal[
    "request",
    "refuse",
    "send",
    "pause",
    "move",
    "arrive",
    "brake",
    "seek",
    "release",
    "settle",
    "record",
]
Ending = Literal["finished", "stopped", "failed"]

TRANSITIONS: dict[Phase, dict[Transition, Phase]] = {
    "idle": {"request": "preparing"},
    "preparing": {"refuse": "idle", "send": "running"},
    "running": {
        "pause": "paused",
        "arrive": "finishing",
        "brake": "stopping",
        "seek": "seeking",
        "release": "shutting",
    },
    "paused": {
        "move": "running",
        "arrive": "finishing",
        "brake": "stopping",
        "seek": "seeking",
        "release": "shutting",
    },
    "finishing": {"release": "shutting"},
    "seeking": {"brake": "stopping", "release": "shutting"},
    "stopping": {"release": "shutting"},
    "shutting": {"settle": "judging"},
    "judging": {"record": "idle"},
}
"""docs/runs.md draws this table, and says what each name means."""


class RunState:
    """The phase of the one run that a cell can have, and how it ended."""

    def __init__(self) -> None:
        self.phase: Phase = "idle"
        self.ending: Ending | None = None
        """Of the last run that was sent, from the moment that it is decided."""
        self.error = ""
        self.unbraked = False
        """Whether that run lost sight of an arm which may still be under way on its command."""

    @property
    def busy(self) -> bool:
        return self.phase != "idle"

    @property
    def following(self) -> bool:
        """Whether the arm is on the run's command. Only then may the gun be open."""
        return self.phase in ("running", "paused")

    @property
    def commanding(self) -> bool:
        """Whether the arm's motion is ours."""
        return self.following or self.phase in ("seeking", "stopping")

    @property
    def logging(self) -> bool:
        """From the sending of the command until the last paint has landed."""
        return self.phase not in ("idle", "preparing", "judging")

    def advance(self, transition: Transition) -> None:
        if transition not in TRANSITIONS[self.phase]:
            raise RuntimeError(f"a run that is {self.phase} has no transition '{transition}'")
        self.phase = TRANSITIONS[self.phase][transition]
        if transition == "send":
            self.ending, self.error, self.unbraked = None, "", False

    def end(self, ending: Ending, error: str = "") -> None:
        """A failure outranks any other ending, and the first cause stands."""
        if self.ending is None or ending == "failed":
            self.ending, self.error = ending, self.error or error
