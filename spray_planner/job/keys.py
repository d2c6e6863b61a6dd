"""The job's settings as a flat list of dotted keys, for ROS parameters and the reference."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from spray_planner.job.schema import Job
from spray_planner.job.settings.base import Settings

ANY_NAME = "NAME"
"""Stands for a name that the user chooses, as in `fixtures.NAME.box`."""
INPUTS = "program.inputs."
"""What follows it is one name, dots and all."""
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


@dataclass(frozen=True)
class JobKey:
    """One setting."""

    name: str
    """Dotted, as in `part.pose.xyz`."""
    type: type
    """bool, int, float, str or Path: of the value, or of each item of a list. `object` is any."""
    is_list: bool
    length: int | None
    """The number of items, where a list has a fixed number."""
    default: Any
    """None where the key is unset by default, or required."""
    required: bool
    choices: tuple[Any, ...]
    bounds: str
    """The allowed range in words, as in `> 0, ≤ 1`."""
    description: str


@cache
def job_keys() -> tuple[JobKey, ...]:
    """Every key of a job, in the schema's order."""
    return tuple(map(_described, _keys(Job, "")))


def _described(key: JobKey) -> JobKey:
    """A brush's keys are the gun's and the departures', and say so."""
    own = key.name.removeprefix(f"brushes.{ANY_NAME}.")
    if own == key.name or (key.description and "." not in own):
        return key
    return replace(key, description=f"This brush's `{own if '.' in own else 'gun.' + own}`.")


def declared(key: str) -> str:
    """A dotted key as the schema has it: `fixtures.wall.box` is `fixtures.NAME.box`."""
    if key.startswith(INPUTS):
        return INPUTS + ANY_NAME
    for group in _named_groups():
        if key.startswith(group):
            return group + ".".join([ANY_NAME, *key[len(group) :].split(".")[1:]])
    return key


def is_name(key: str) -> bool:
    """Whether a dotted key takes a name or a file's, and not a number, a switch or a choice."""
    return declared(key) in _name_keys()


@cache
def _name_keys() -> set[str]:
    return {key.name for key in job_keys() if key.type in (str, Path) and not key.choices}


@cache
def _named_groups() -> set[str]:
    return {key.name.partition(ANY_NAME)[0] for key in job_keys() if ANY_NAME in key.name}


def _keys(group: type[Settings], prefix: str) -> Iterator[JobKey]:
    for name, field in group.model_fields.items():
        kind, rules = _unwrap(field.annotation, list(field.metadata))
        if prefix + name + "." == INPUTS:
            about = " ".join((field.description or "").split())
            yield JobKey(INPUTS + ANY_NAME, object, False, None, None, False, (), "", about)
            continue
        if get_origin(kind) is dict:
            yield from _keys(get_args(kind)[1], f"{prefix}{name}.{ANY_NAME}.")
            continue
        if get_origin(kind) is None and issubclass(kind, Settings):
            yield from _keys(kind, f"{prefix}{name}.")
            continue
        is_list, length = get_origin(kind) is tuple, None
        if is_list:
            items = get_args(kind)
            length = None if Ellipsis in items else len(items)
            kind, rules = _unwrap(items[0], rules)
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        yield JobKey(
            name=prefix + name,
            type=type(choices[0]) if choices else kind,
            is_list=is_list,
            length=length,
            default=None if field.is_required() else field.default,
            required=field.is_required(),
            choices=choices,
            bounds=_in_words(rules),
            description=" ".join((field.description or "").split()),
        )


def _unwrap(kind: Any, rules: list[Any]) -> tuple[Any, list[Any]]:
    """The type inside `Annotated[...] | None`, and the rules that were attached to it."""
    if get_origin(kind) in (Union, UnionType):
        return _unwrap(next(each for each in get_args(kind) if each is not NoneType), rules)
    if get_origin(kind) is Annotated:
        inner, field = get_args(kind)
        return _unwrap(inner, [*rules, *getattr(field, "metadata", ())])
    return kind, rules


def _in_words(rules: list[Any]) -> str:
    return ", ".join(
        f"{sign} {getattr(rule, name):g}"
        for rule in rules
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    )


def file_keys() -> list[JobKey]:
    """The keys whose values name files or folders."""
    return [key for key in job_keys() if key.type is Path]
