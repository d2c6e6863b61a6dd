"""The gun's trigger and its brush, from a bag's topics."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.bags.read import Bag
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.path.brushes import as_one_gun, require_brushes

BOOL = "std_msgs/msg/Bool"
INT32 = "std_msgs/msg/Int32"


def gun_states(bag: Bag, job: Job, recorded_s: Array, warnings: list[Diagnostic]) -> Array | None:
    """The gun's state at these times of recording. It is shut until its first message."""
    if topic := _topic(bag, BOOL, "gun", job.path.gun_topic):
        return _held(bag, topic, recorded_s) > 0
    warnings += _unused(bag, BOOL, "gun's trigger", "path.gun_topic")
    return None


def brush_numbers(
    bag: Bag, job: Job, recorded_s: Array, warnings: list[Diagnostic]
) -> Array | None:
    """The brush at these times. It is 0 until its first message. None if it stays so."""
    if not (topic := _topic(bag, INT32, "brush", job.path.brush_topic)):
        warnings += _unused(bag, INT32, "brush", "path.brush_topic") if job.brushes else []
        return None
    brush, source = _held(bag, topic, recorded_s).astype(int), f"{topic} in {bag.path.name}"
    numbers = np.unique(brush[brush != 0]).tolist()
    if not job.brushes:
        warnings += as_one_gun(numbers, source, Location(bag.path))
        return None
    require_brushes(numbers, job.brush_numbers, source, Location(bag.path))
    return brush if numbers else None


def _topic(bag: Bag, kind: str, name: str, wanted: str | None) -> str | None:
    key = f"path.{name}_topic"
    if wanted:
        if (topic := bag.topic(wanted, key)) not in bag.of_type(kind):
            raise InputError(
                f"{key}: {topic} in {bag.path} is not a {kind.replace('/msg', '')}.",
                code="bag.topic",
            )
        return topic
    topics = [topic for topic in bag.of_type(kind) if topic.endswith(f"/{name}")]
    if len(topics) > 1:
        several = {"gun": "guns", "brush": "brushes"}[name]
        choice = bag.listing(topics, f"Choose one with {key}:")
        raise InputError(f"{bag.path} has several {several}. {choice}", code="bag.topic")
    return next(iter(topics), None)


def _held(bag: Bag, topic: str, recorded_s: Array) -> Array:
    events = np.array([(ns * 1e-9, message.data) for _, ns, message in bag.messages([topic])])
    return np.asarray(np.r_[0, events[:, 1]][np.searchsorted(events[:, 0], recorded_s, "right")])


def _unused(bag: Bag, kind: str, what: str, key: str) -> list[Diagnostic]:
    topics = bag.of_type(kind)
    text = (
        f"{', '.join(topics)} in {bag.path.name} is not used. If one is the {what}, name it in "
        f"{key}."
    )
    return [Diagnostic("input.unused", text, Location(bag.path, key=key))] * bool(topics)
