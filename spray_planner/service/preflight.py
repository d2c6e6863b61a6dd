"""Whether a cell meets each precondition of a run, from what a short look at it has shown."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.evidence.paint import POLLED_S
from spray_planner.execution.states.latency import AGREED_S, OTHER_CLOCK_S
from spray_planner.execution.states.trust import Reading
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.plausible import false_states
from spray_planner.service.running.keeper import PartKeeper
from spray_planner.service.running.ports import CellName
from spray_planner.service.running.store import RunStore, record_folder, require_writable
from spray_planner.service.settings import CellSettings

LEAST_RATE_HZ = 45.0  # a driver that is set to 50 Hz measures a little under that
LEAST_SENSOR_HZ = 90.0


@dataclass(frozen=True)
class Finding:
    subject: str
    result: Literal["passed", "failed", "noted"]
    """`noted` does not bar a run: it was not checked, or is worth knowing."""
    text: str
    remedy: str = ""


@dataclass
class Survey:
    """What was heard in `duration_s`. Times are on this computer's ROS clock."""

    duration_s: float = 0.0
    arm: Arm | None = None
    no_arm: str = ""
    """Why the job gives none."""
    controllers: dict[str, bool] = field(default_factory=dict)
    """The names that commands would go to, and whether a controller listens on each."""
    other_controllers: list[str] = field(default_factory=list)
    controller_joints: list[str] | None = None
    """From controller_state, which only an active controller publishes."""
    controller_mute: bool = False
    """Whether that topic has a publisher, and yet nothing came."""
    states: list[tuple[float, Reading]] = field(default_factory=list)
    """Each joint message, after its time of arrival."""
    state_publishers: list[str] = field(default_factory=list)
    simulated: bool = False
    clock_runs: bool = False
    """Whether /clock advances."""
    gun_listeners: list[str] = field(default_factory=list)
    has_valve_node: bool = False
    valve_node_error: str = ""
    flags: dict[str, list[bool]] = field(default_factory=dict)
    """What came as `permit`, `sensor`, `valve_node` and `confirms`."""
    sensor_hz: float = 0.0
    """How often the valve's sensor repeats itself. Zero for one that only reports changes."""


def findings(survey: Survey, settings: CellSettings, cell: CellName) -> Iterator[Finding]:
    if survey.arm is None and survey.no_arm:
        yield Finding("job", "failed", survey.no_arm)
    yield _controller(survey, settings)
    yield _joints(survey)
    yield _rates(survey, settings)
    yield _clock(survey, settings)
    yield _valve(survey, settings)
    yield _permit(survey, settings)
    yield from _records(settings, cell)


def _controller(survey: Survey, settings: CellSettings) -> Finding:
    if absent := [name for name, listens in survey.controllers.items() if not listens]:
        others = ", ".join(survey.other_controllers)
        remedy = f"Set `controller` and `interface` for one of: {others}." if others else ""
        remedy = remedy or "Start the driver, and check the namespace and ROS_DOMAIN_ID."
        return Finding("controller", "failed", f"No controller listens on {absent[0]}.", remedy)
    names = " and ".join(survey.controllers)
    if survey.controller_mute:
        remedy = "Activate it: `ros2 control list_controllers` shows its state."
        return Finding("controller", "failed", f"{names} is there, but not active.", remedy)
    if survey.arm is None or survey.controller_joints is None:
        return Finding(
            "controller", "passed", f"It listens on {names}. Its joints were not compared."
        )
    wanted = {*survey.arm.names, *settings.held_joints}
    if wanted != set(survey.controller_joints):
        return Finding(
            "controller",
            "failed",
            f"{names} drives {', '.join(survey.controller_joints)}; a command would name "
            f"{', '.join(sorted(wanted))}.",
            "Choose the arm's own controller, or set held_joints or table_controller.",
        )
    return Finding("controller", "passed", f"It listens on {names}, and drives the arm's joints.")


def _joints(survey: Survey) -> Finding:
    heard = {name: q for _, each in survey.states for name, q in zip(*each[1:3], strict=False)}
    if not heard:
        remedy = "Start the driver's joint_state_broadcaster, and check the namespace."
        return Finding("joints", "failed", "Nothing has come on joint_states.", remedy)
    if (arm := survey.arm) is None:
        text = f"joint_states has {', '.join(heard)}. They were not compared with an arm's."
        return Finding("joints", "noted", text, "" if survey.no_arm else "Give --job.")
    if missing := [name for name in arm.names if not np.isfinite(heard.get(name, np.nan))]:
        text = f"joint_states has no position for {', '.join(missing)}. It has {', '.join(heard)}."
        return Finding(
            "joints", "failed", text, "Give the URDF the driver's names, prefix included."
        )
    if false_states(arm, *_poses(survey, arm)).any():
        publishers = ", ".join(survey.state_publishers)
        text = f"joint_states contradict each other. They come from {publishers}."
        return Finding("joints", "failed", text, "End the wrong one, often joint_state_publisher.")
    for name, low, high in zip(arm.names, arm.lower, arm.upper, strict=True):
        if not low <= heard[name] <= high:
            text = f"{name} is at {heard[name]:.3f}, outside its range of {low:.3f} to {high:.3f}."
            return Finding("joints", "failed", text, "Jog it back, or correct the URDF's limits.")
    return Finding(
        "joints", "passed", f"joint_states has all {len(arm.names)}, within their ranges."
    )


def _poses(survey: Survey, arm: Arm) -> tuple[np.ndarray, np.ndarray]:
    """The arrival and the arm's position at each message, from the first that completes it."""
    known: dict[str, float] = {}
    rows = []
    for heard_s, (_, names, positions, _) in survey.states:
        known |= dict(zip(names, positions, strict=False))
        rows.append([heard_s, *(known.get(name, np.nan) for name in arm.names)])
    table = np.array(rows)[np.isfinite(rows).all(axis=1)]
    return table[:, 0], table[:, 1:]


def _rates(survey: Survey, settings: CellSettings) -> Finding:
    if not survey.states or (survey.simulated and not survey.clock_runs):
        return Finding("rates", "noted", "Not checked, for want of joint states or a clock.")
    heard = {name for _, each in survey.states for name in each[1]}
    names = (heard & set(survey.arm.names) if survey.arm else set()) or heard
    arrivals_s = min(
        ([heard_s for heard_s, each in survey.states if name in each[1]] for name in names), key=len
    )
    rate_hz = len(arrivals_s) / survey.duration_s
    gap_s = float(np.diff(arrivals_s).max(initial=0.0))
    text = f"joint_states come at {rate_hz:.0f} Hz, with a longest gap of {gap_s * 1e3:.0f} ms."
    if survey.simulated:  # an idle simulation takes long steps
        return Finding("rates", "noted", f"{text} That is simulated time, and is not judged.")
    if rate_hz < LEAST_RATE_HZ:
        return Finding("rates", "failed", text, "Have the driver publish at 50 Hz or more.")
    if gap_s > settings.joint_state_timeout:
        remedy = "That is over joint_state_timeout. Look for a busy computer or a slow network."
        return Finding("rates", "failed", text, remedy)
    return Finding("rates", "passed", text)


def _clock(survey: Survey, settings: CellSettings) -> Finding:
    if survey.simulated and not survey.clock_runs:
        text = "use_sim_time is set, but /clock does not run."
        return Finding("clock", "failed", text, "Start the simulation, or unset use_sim_time.")
    ages_s = [heard_s - each[0] for heard_s, each in survey.states if each[0]]
    if not ages_s:
        return Finding("clock", "noted", "Not checked, for want of stamped joint states.")
    age_s, clock = min(ages_s), settings.driver_clock
    if survey.clock_runs and not survey.simulated and abs(age_s) > OTHER_CLOCK_S:
        text = "The stamps are not on this computer's clock, and /clock runs."
        return Finding("clock", "failed", text, "Beside a simulated driver, set use_sim_time.")
    if -AGREED_S < age_s <= settings.max_lateness or (survey.simulated and age_s <= 0):
        text = f"joint_states are {max(age_s, 0.0) * 1e3:.0f} ms old when they arrive."
        return Finding("clock", "passed", text)
    if clock == "own" or (clock == "auto" and not 0 < age_s < OTHER_CLOCK_S):
        text = f"The driver's clock is {-age_s:+.3f} s from this computer's, which is allowed for."
        return Finding("clock", "passed", f"{text} Their delay cannot be told at rest.")
    return Finding(
        "clock",
        "failed",
        f"joint_states are stamped {abs(age_s) * 1e3:.0f} ms {'before' if age_s > 0 else 'after'} "
        f"they arrive, and max_lateness is {settings.max_lateness:g} s.",
        "Look for a busy computer or a slow network. If it is the driver's clock, synchronise it "
        "or set driver_clock to own.",
    )


def _valve(survey: Survey, settings: CellSettings) -> Finding:
    if not survey.gun_listeners:
        remedy = "Start valve_node, or launch with valve_driver and valve_output."
        return Finding(
            "valve", "failed", "Nothing listens on gun, so only a dry run can start.", remedy
        )
    named = settings.valve_feedback_topic and not settings.has_sensor
    topics = {"sensor": settings.valve_feedback_topic} if settings.has_sensor else {}
    topics |= {"valve_node": settings.valve_node_topic} if survey.has_valve_node or named else {}
    for source, topic in topics.items():
        if not (said := survey.flags.get(source)):
            remedy = survey.valve_node_error if source == "valve_node" else ""
            remedy = remedy or "Start its publisher, or see its log."
            return Finding("valve", "failed", f"{topic} has not told the valve's state.", remedy)
        if said[-1]:
            remedy = "Shut it, and check its wiring."
            return Finding("valve", "failed", f"{topic} says that the valve is open.", remedy)
    if survey.valve_node_error:
        return Finding("valve", "failed", survey.valve_node_error, "See valve_node's log.")
    if settings.has_sensor:
        return _sensor(survey.sensor_hz)
    if topics and survey.flags.get("confirms", [False])[-1]:
        return Finding(
            "valve", "passed", "It is shut. Films will rest on the driver's confirmation."
        )
    return Finding(
        "valve",
        "noted",
        f"gun is heard by {', '.join(survey.gun_listeners)}, but nothing confirms the valve's "
        "state. Films will rest on the commands alone.",
        "Use valve_node with read_back, or set valve_feedback_topic.",
    )


def _sensor(rate_hz: float) -> Finding:
    text = "It is shut. Films will rest on its feedback"
    if not rate_hz or rate_hz >= LEAST_SENSOR_HZ:
        return Finding("valve", "passed", f"{text}.")
    meaning = (
        f"So an edge of the paint is known only to {1e3 / rate_hz:.0f} ms. Where that matters to "
        "the film, no run is a success."
        if rate_hz * POLLED_S > 1
        else "That is too seldom to time the paint, so it is trusted to report each change at once."
    )
    return Finding(
        "valve",
        "noted",
        f"{text}, which repeats at {rate_hz:.2g} Hz. {meaning}",
        "Have the sensor report each change at once and only then, or sample at 100 Hz or more.",
    )


def _permit(survey: Survey, settings: CellSettings) -> Finding:
    topic, said = settings.permit_topic, survey.flags.get("permit")
    if not topic:
        return Finding("permit", "noted", "None is asked for, as permit_topic is not set.")
    if not said:
        remedy = "Start its publisher, or correct permit_topic."
        return Finding("permit", "failed", f"Nothing has come on {topic}.", remedy)
    if not said[-1]:
        return Finding("permit", "failed", f"{topic} is false.", "Give the cell its permit.")
    if settings.permit_timeout and len(said) < survey.duration_s // settings.permit_timeout:
        text = f"{topic} is true, but comes less often than every {settings.permit_timeout:g} s."
        return Finding("permit", "failed", text, "Repeat it, or raise permit_timeout (0: never).")
    return Finding("permit", "passed", f"{topic} is true.")


def _records(settings: CellSettings, cell: CellName) -> Iterator[Finding]:
    folder = record_folder(settings.record_folder)
    try:
        require_writable(folder)
    except SprayPlannerError as error:
        yield Finding("records", "failed", f"{error}.", "Set record_folder to one with room.")
        return
    yield Finding("records", "passed", f"{folder} can be written.")
    if leftover := PartKeeper(RunStore(cell, folder)).leftover:
        remedy = "Call ~/resume to finish it, or ~/discard to give it up."
        yield Finding("part", "noted", f"{leftover[0].upper()}{leftover[1:]}.", remedy)
