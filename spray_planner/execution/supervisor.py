"""Sees the arm through a command, to whichever end. Every ending shuts the gun first."""

import math
from collections.abc import Callable

from spray_planner.execution.braking import BRAKE_ANSWER_S, STOOD_S, Braking
from spray_planner.execution.following.run import Run, RunError
from spray_planner.execution.lifecycle import Ending, RunState
from spray_planner.execution.link import Answer, Link
from spray_planner.execution.states.state import ArmState

LAG_S = 1.0  # how far the arm may trail a controller that has finished
MOST_BLIND_S = 0.15  # a state that is this much older than usual is stale
MOST_UNSEEN_RAD = 0.025  # how far ahead of an arm that has halted unseen a brake may start
BLIND_SHARE = 0.3  # of joint_state_timeout, beyond which the gun is not opened
RATE_S = 0.3  # to measure the arm's rate again after a gap or a pause
BACKLOG_S = 0.05  # to read the states that queued up during a stall
STALE_CAUSES = "The driver or the network has stalled, or this computer is too busy"


class Supervisor:
    """Takes `state` from `running` to `shutting`. It times silence by the `steady` clock.

    `age_s` is always how old the last joint state is, on the arm's clock.
    """

    def __init__(
        self,
        link: Link,
        state: RunState,
        set_gun: Callable[[bool], None],
        steady: Callable[[], float],
    ) -> None:
        self._link, self._state, self._set_gun, self._steady = link, state, set_gun, steady
        self.run: Run | None = None
        self.braking: Braking | None = None
        """Until the arm rests. It outlasts the run where the arm was only found after its end."""
        self.distrusts_states = False
        """Whether false joint states have come of late."""
        self.blind = False
        """Whether the run has been given up for want of joint states, and none has come since."""
        self.warning = ""
        """Why the goal was cancelled where a brake was due. A cancel may stop the arm abruptly."""
        self._succeeded = self._overdue = False
        self._arrival_age_s = 0.0
        self._sent_at = self._heard_at = self._arrived_at = self._caught_up_at = 0.0
        self._withheld_at = math.inf
        self._rate_from_s = -math.inf  # the end of the last gap in the states, or of a pause
        self._last: ArmState | None = None

    def begin(self, run: Run) -> None:
        """Watch over a command that has just been sent."""
        self._state.advance("send")
        self.run, self._last, self.braking = run, run.tracker.state, None
        self._succeeded = self._overdue = self.blind = False
        self.warning = ""
        # The gun is still shut, and the controller may be busy taking a long message in.
        self._sent_at = self._steady()
        self._heard_at = self._sent_at + run.settings.joint_state_timeout

    def forget(self) -> None:
        self.run = self.braking = None
        self.blind = self._state.unbraked = False

    def observe(self, last: ArmState, age_s: float) -> None:
        run, state, was_blind = self.run, self._state, self.blind
        if was_blind or (self._last and last.time_s - self._last.time_s > MOST_BLIND_S):
            self._rate_from_s = last.time_s
        self._last, self._arrival_age_s, self._withheld_at = last, age_s, math.inf
        self._heard_at, self._overdue, self.blind = self._steady(), False, False
        if run and state.following:
            self._follow(run, last, age_s)
        elif run and (was_blind or self.braking or state.unbraked or state.logging):
            if last.time_s >= run.tracker.state.time_s:
                run.locate(last)
            if self.braking:
                self._await_rest(self.braking, last)
            elif (state.unbraked or state.phase == "seeking") and self._caught_up(last, age_s):
                self._brake_if_under_way(run, last, age_s)

    def switch_gun(self, ahead_s: float) -> float:
        """Set the gun for `ahead_s` after the last state. Returns the time to the next edge."""
        if not ((run := self.run) and self._state.following):
            return math.inf
        most_blind_s = max(MOST_BLIND_S, BLIND_SHARE * run.settings.joint_state_timeout)
        if not run.schedule.open and ahead_s - self._arrival_age_s > most_blind_s:
            if run.started and run.edge_due(ahead_s):  # the arm may have halted anywhere
                self._withheld_at = min(self._withheld_at, self._steady())
            return math.inf
        run.slowdown.note_scaling(self._link.scaling, run.tracker.state.time_s)
        wait_s = run.switch_gun(ahead_s)
        self._set_gun(run.gun_open)
        return wait_s

    def stop(self, age_s: float) -> None:
        self._set_gun(False)
        if self._state.following:
            self._end("stopped")
            self._brake(age_s)

    def fail(self, error: str, age_s: float, stalled: bool = False) -> None:
        """End the run for a cause outside the arm. After a stall, the next states are stale."""
        state = self._state
        if state.following and stalled:
            self._end("failed", error)
            self._heard_at, self._overdue = self._steady(), False
            self._caught_up_at = self._heard_at + BACKLOG_S
            state.advance("seek")
        elif state.following:
            self._end("failed", error)
            self._brake(age_s)
        elif state.phase == "finishing":
            self._release("failed", error)

    def lose(self, error: str) -> None:
        """A brake needs to know where the arm is. Without that, only the controller can stop it."""
        if self._state.commanding:
            self._state.unbraked = not self.braking and not self._link.answers
            self.blind = True
            self._release("failed", error)
            self._link.cancel()

    def hear(self, answer: Answer) -> None:
        """Take the controller's answer to the trajectory that was sent last."""
        state, failed = self._state, answer.kind != "succeeded"
        if state.phase == "stopping" and failed:  # as where it takes no goal during a motion
            self._link.cancel()
        elif not self.run or not (state.following or state.phase == "finishing"):
            return
        elif failed:
            self._release("failed", answer.text)
            self._link.cancel()
        elif state.following and self.run.remaining_s > LAG_S:
            self._fell_short(self.run)
        else:
            self._succeeded = True
            self._finish_if_confirmed()

    def tick(self) -> None:
        """Call this several times a second."""
        if self.run is None:
            return
        settings, now, state = self.run.settings, self._steady(), self._state
        silent_s = now - self._heard_at
        if self.braking and self.braking.cancel_if_unanswered(now):
            self.warning = f"the goal was cancelled: its brake had no answer in {BRAKE_ANSWER_S} s"
        self._finish_if_confirmed()
        if state.phase == "finishing":
            if now - self._arrived_at > settings.controller_timeout:
                self._release(
                    "failed", "the arm reached the end, but the controller gave no result"
                )
                self._link.cancel()
        elif state.following and now - self._withheld_at > BACKLOG_S:
            self.lose(f"joint_states are stale where the gun was to open. {STALE_CAUSES}")
        elif state.phase == "seeking" and self._link.answers and silent_s > MOST_BLIND_S:
            self._begin_braking(self._arrival_age_s + silent_s, trusted=False)
        elif silent_s > settings.joint_state_timeout:
            # Twice in a row, as this process may be the one that stalled, with states waiting.
            if self._overdue:
                silent = f"none for {settings.joint_state_timeout:g} s"
                self.lose(f"joint_states are stale: {silent}. {STALE_CAUSES}")
                self.braking = None
            self._overdue = True

    def _finish_if_confirmed(self) -> None:
        if self._state.phase == "finishing" and (self._succeeded or not self._link.answers):
            self._release("finished")

    def _follow(self, run: Run, last: ArmState, age_s: float) -> None:
        try:
            run.observe(last)
            self._require_start(run)
        except RunError as error:
            self.fail(str(error), age_s)
            return
        if run.arrived:
            self._set_gun(False)
            self._state.advance("arrive")
            self._arrived_at = self._steady()
        elif run.standing and self._succeeded:
            self._fell_short(run)
        elif (run.standing and run.started) != (self._state.phase == "paused"):
            self._state.advance("pause" if run.standing else "move")
            if not run.standing:
                self._rate_from_s = last.time_s

    def _require_start(self, run: Run) -> None:
        timeout_s = run.settings.controller_timeout
        waiting = run.standing and not run.started and not self._link.pending
        if waiting and self._steady() - self._sent_at > timeout_s:
            raise RunError(
                f"the arm did not start within {timeout_s:g} s. The controller may have rejected "
                "the trajectory, or be inactive or paused: see its log",
                code="run.no_start",
            )

    def _fell_short(self, run: Run) -> None:
        self._release(
            "failed",
            f"the controller reports success, but the arm is {run.remaining_s:.1f} s short "
            "of the end. Did another command replace this one?",
        )

    def _end(self, ending: Ending, error: str = "") -> None:
        self._set_gun(False)
        self._state.end(ending, error)

    def _release(self, ending: Ending, error: str = "") -> None:
        """The arm needs nothing more of us, or is beyond our reach."""
        self._end(ending, error)
        self.braking = None
        self._state.advance("release")

    def _caught_up(self, last: ArmState, age_s: float) -> bool:
        """A late state has to be carried forward, by a rate that takes a while to measure."""
        rate_known = age_s <= MOST_BLIND_S or last.time_s - self._rate_from_s > RATE_S
        return rate_known and self._steady() >= self._caught_up_at

    def _brake_if_under_way(self, run: Run, last: ArmState, age_s: float) -> None:
        """An arm that has left the command, or reached its end, is no longer ours."""
        state, under_way = self._state, last is run.tracker.state and run.remaining_s > STOOD_S
        state.unbraked = False
        if under_way:
            self.braking = Braking(run, self._link, last, age_s, self._steady(), trusted=True)
        if state.phase == "seeking":
            state.advance("brake" if under_way else "release")
            if not under_way:
                self._link.cancel()

    def _brake(self, age_s: float) -> None:
        """From the last state if that is fit for it. Else cancel, or wait for a better one."""
        assert self.run and self._last
        run, tracker = self.run, self.run.tracker
        trusted = not (self._stale(run, self._last, age_s) or self._maybe_false(run))
        unseen_s = tracker.rate * max(age_s - self._arrival_age_s, 0.0)
        far = tracker.travel_within(tracker.progress_s, unseen_s) > MOST_UNSEEN_RAD
        if trusted and not (far and run.on_path):
            self._begin_braking(age_s, trusted=True)
        elif not trusted and self._link.answers:
            self._begin_braking(age_s, trusted=False)
        else:
            self._state.advance("seek")

    def _stale(self, run: Run, last: ArmState, age_s: float) -> bool:
        """Where a goal can be cancelled, that is better than carrying a late state forward."""
        allowed_s = MOST_BLIND_S + (0.0 if self._link.answers else self._arrival_age_s)
        return age_s > allowed_s or not (run.left_path or self._caught_up(last, age_s))

    def _maybe_false(self, run: Run) -> bool:
        """A state off the path needs others to bear it out, at a time when none are false."""
        return self.distrusts_states if run.left_path else not run.on_path

    def _begin_braking(self, age_s: float, trusted: bool) -> None:
        assert self.run and self._last
        self._state.advance("brake")
        self.braking = Braking(self.run, self._link, self._last, age_s, self._steady(), trusted)
        if self._link.preempts and not trusted:
            self.warning = (
                "the goal was cancelled: no joint state was fresh and trusted enough to brake "
                f"from. The last was {age_s:.2f} s old"
            )

    def _await_rest(self, braking: Braking, last: ArmState) -> None:
        found, state = braking.observe(last), self._state
        if found == "braking":
            return
        self.braking = None
        if found == "overdue":
            state.ending = "failed"
            state.error = f"{state.error} The arm did not stop when told to.".strip()
        if state.phase == "stopping":
            state.advance("release")
