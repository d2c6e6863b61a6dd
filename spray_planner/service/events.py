"""What the services tell their front end."""

from collections.abc import Callable
from dataclasses import dataclass

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.commands.task import RunTask
from spray_planner.execution.evidence.record import RunRecord
from spray_planner.service.planning.requests import PlanResult


@dataclass(frozen=True)
class Planned:
    result: PlanResult


@dataclass(frozen=True)
class PlanRefused:
    """The last good plan stays."""

    error: SprayPlannerError


@dataclass(frozen=True)
class RunSent:
    task: RunTask
    text: str


@dataclass(frozen=True)
class RunEnded:
    record: RunRecord


@dataclass(frozen=True)
class Notice:
    """Something that an operator should know, and that nobody has asked."""

    text: str


Event = Planned | PlanRefused | RunSent | RunEnded | Notice
Emit = Callable[[Event], None]
Reply = Callable[[bool, str], None]
"""The answer to a request: whether it succeeded, and in words."""


def ignore(*_: object) -> None:
    """A Reply for when nobody is asking."""
