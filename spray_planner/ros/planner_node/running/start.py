"""From the request for a run until its command is sent, or refused."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.commands.command import Command, from_latest
from spray_planner.execution.commands.moves import as_sent
from spray_planner.execution.commands.task import RunTask
from spray_planner.execution.states.state import ArmState
from spray_planner.ros.planner_node.planning.requests import PlanRequest, RunnablePlan
from spray_planner.ros.planner_node.planning.worker import Worker
from spray_planner.ros.planner_node.running.controllers import Controllers

FRESH_S = 0.15
MOST_TRIES = 8

Reply = Callable[[bool, str], None]


@dataclass(frozen=True, eq=False)
class RunRequest:
    task: RunTask
    plan: RunnablePlan | None
    """None for the way home, which is for the job as it is now."""
    inputs: PlanRequest
    """What a plan would be made from now."""
    outdated: Callable[[], bool]
    """Whether those inputs have changed since."""
    sent: Reply
    """Hears once: that the command was sent, or why not."""
    ended: Reply
    """Hears how the run ended, if it was sent."""


@dataclass(frozen=True, eq=False)
class Ready:
    """A command that starts from `state`, and its message for each controller."""

    command: Command
    messages: list[Any]
    state: ArmState


class PendingStart:
    """Has the worker confirm the plan and prepare the command, and fits that to a later state.

    If the arm has gone elsewhere meanwhile, it starts over. `fail` hears why it gave up.
    """

    def __init__(
        self,
        request: RunRequest,
        worker: Worker,
        controllers: Controllers,
        share: float,
        fail: Callable[[str], None],
    ) -> None:
        self.request = request
        self.plan: RunnablePlan | None = None
        """Set once it is known to be the plan for what is there now."""
        self._worker, self._controllers, self._share, self._fail = worker, controllers, share, fail
        self._prepared: tuple[Command, list[Any]] | None = None
        self._tries = 0
        self.waiting_since: float | None = None
        """Since when it has been waiting for a joint state; None while the worker is at it."""
        self._call: int | None = worker.call(self._on_plan, "confirm", request.plan, request.inputs)

    @property
    def prepared(self) -> bool:
        return self._prepared is not None

    def abandon(self) -> None:
        if self._call:
            self._worker.cancel(self._call)

    def observe(self, state: ArmState, age_s: float) -> Ready | None:
        """The command to send at once, when there is one."""
        if self._call or self.plan is None:
            return None
        if self._prepared:
            (prepared, messages), began = self._prepared, time.monotonic()
            command = from_latest(prepared, state, self.plan.arm, self.plan.job.limits)
            spent_s = time.monotonic() - began
            if command and age_s + spent_s > FRESH_S:  # as when code had to load, or compile
                assert self.waiting_since
                self.waiting_since += spent_s  # that was no silence of the driver's
                return None
            if command:
                heads = self._controllers.messages(as_sent(command.head))
                for message, head in zip(messages, heads, strict=True):
                    message.points[: len(head.points) - 1] = head.points[:-1]
                return Ready(command, messages, state)
        self._prepare(state)
        return None

    def _on_plan(self, plan: RunnablePlan | SprayPlannerError | None) -> None:
        self._call = None
        if isinstance(plan, SprayPlannerError):
            self._fail(str(plan))
        else:
            self.plan, self.waiting_since = plan or self.request.plan, time.monotonic()

    def _prepare(self, state: ArmState) -> None:
        self._prepared, self._tries = None, self._tries + 1
        if self._tries > MOST_TRIES:
            self._fail("the arm keeps moving in a way that cannot be taken over. Let it settle.")
            return
        self.waiting_since = None
        self._call = self._worker.call(
            self._on_command, "command", self.plan, self.request.task, state, self._share
        )

    def _on_command(self, command: Command | SprayPlannerError) -> None:
        self._call = None
        if isinstance(command, SprayPlannerError):
            self._fail(str(command))
            return
        # The long part of the message is built now, so that little time passes after the state.
        self._prepared = command, self._controllers.messages(as_sent(command.whole))
        self.waiting_since = time.monotonic()
