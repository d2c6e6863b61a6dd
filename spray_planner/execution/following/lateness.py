"""Whether the joint states of a run come soon enough to switch the gun by."""

import numpy as np

from spray_planner.execution.following.run import Run, RunError
from spray_planner.execution.link import Link
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.latency import Latency, Trail

TELLING_RAD_S = 0.05  # a slower arm's place says too little about the time
MOST_HIDDEN_S = 0.2  # more than any servo's lag
WORTH_SAYING_S = 0.03


def too_late(latency: Latency, settings: RunSettings) -> str:
    return (
        f"joint_states are {latency.steady_s * 1e3:.0f} ms late, and max_lateness is "
        f"{settings.max_lateness:g} s. Either this computer is too busy to keep up, or the "
        "network or a relay is slow. If the driver's clock is behind instead, synchronise it or "
        "set driver_clock to own"
    )


class LatenessWatch:
    """For a run whose command starts at `start_s` on our clock. It adds to `warnings`."""

    def __init__(
        self, run: Run, feed: StateFeed, link: Link, start_s: float, warnings: dict[str, str]
    ) -> None:
        self._run, self._feed, self._link = run, feed, link
        self._start_s, self._warnings = start_s, warnings
        self.worst_s = 0.0
        """The greatest steady age of the states on arrival."""
        feed.latency.begin_run()

    def observe(self) -> None:
        """Call this after each state. Raises RunError where the run has to end."""
        run, latency = self._run, self._feed.latency
        # The gun waits until the run has shown that it is the driver's clock that is behind.
        run.held = latency.steady_s > run.settings.max_lateness
        telling = run.started and np.abs(run.tracker.state.velocity).max() > TELLING_RAD_S
        if latency.wants_trail and telling:
            latency.note_trail(trail := self._trail())
            if not latency.wants_trail:
                self._weigh_trail(trail.by_reference)
        if latency.settled:
            self.worst_s = max(self.worst_s, latency.steady_s)
            if latency.steady_s > run.settings.max_lateness:
                raise RunError(too_late(latency, run.settings), code="run.joint_states")

    def _trail(self) -> Trail:
        run, now_s = self._run, self._feed.now()
        progress_s, rate = run.tracker.progress_s, max(run.tracker.nominal_rate, 0.01)
        reference = self._link.reference(run.command.names)
        place_s = run.place_of(reference) if reference else None
        most_s = now_s - self._start_s - progress_s / max(rate, 1.0)
        if reference and place_s is not None:
            return Trail(most_s, now_s - reference.heard_s + (place_s - progress_s) / rate, True)
        return Trail(most_s, now_s - self._start_s - progress_s / rate, False)

    def _weigh_trail(self, by_reference: bool) -> None:
        latency = self._feed.latency
        if latency.hidden_s > MOST_HIDDEN_S and latency.clock == "auto":
            late = (
                f"joint_states trail the command by {latency.hidden_s * 1e3:.0f} ms more than "
                "their stamps show"
            )
            if by_reference:
                advice = "If the servos really lag so, set driver_clock to shared or own"
                raise RunError(f"{late}, so they are late. {advice}", code="run.joint_states")
            self._warnings["hidden"] = (
                f"{late}. If the controller did not start late, the gun switches late."
            )
        if WORTH_SAYING_S < latency.steady_s <= self._run.settings.max_lateness:
            self._warnings["late"] = (
                f"joint_states are {latency.steady_s * 1e3:.0f} ms late, which is allowed for. "
                "This computer is busy, or the network is slow."
            )
        elif abs(latency.skew_s) > WORTH_SAYING_S and latency.clock == "auto":
            self._warnings["skew"] = (
                f"the driver's clock is {abs(latency.skew_s):.3f} s "
                f"{'behind' if latency.skew_s > 0 else 'ahead of'} this computer's, which is "
                "allowed for."
            )
