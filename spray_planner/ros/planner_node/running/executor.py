"""The planner node's running half: it sends the command, and works the gun."""

import gc
import time
from collections.abc import Callable

from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from spray_planner.errors import InputError
from spray_planner.execution.cycle import Cycle, Workpiece
from spray_planner.execution.record import RunRecord
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState
from spray_planner.kinematics.model.arm import Arm
from spray_planner.ros.common import qos
from spray_planner.ros.common.joint_feed import JointFeed
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import RESUMING_TOPIC, SEEN_TOPIC, PlannerSettings
from spray_planner.ros.planner_node.inputs import on_flag
from spray_planner.ros.planner_node.planning.requests import RunnablePlan
from spray_planner.ros.planner_node.planning.worker import Worker
from spray_planner.ros.planner_node.running.controllers import Controllers
from spray_planner.ros.planner_node.running.gun import GunPublisher
from spray_planner.ros.planner_node.running.records import Records
from spray_planner.ros.planner_node.running.start import PendingStart, Ready, RunRequest

GUN_TRANSIT_S = 0.001
LONGEST_PERIOD_S = 0.1


class Executor:
    """`ended` hears the record of each run, with the request that began it."""

    def __init__(
        self,
        node: ManagedNode,
        parameters: Parameters[PlannerSettings],
        worker: Worker,
        ended: Callable[[RunRequest, RunRecord], None],
    ) -> None:
        self._node, self._parameters, self._worker, self._ended = node, parameters, worker, ended
        settings, states = parameters.own, StateFeed(node.now_s)
        self.controllers = Controllers(node, settings, lambda answer: self.supervisor.hear(answer))
        self.gun, self.records = GunPublisher(node), Records(node, worker)
        self.cycle: Cycle = Cycle(
            self.controllers, self.gun.set, states, publishers=lambda: self.feed.publishers()
        )
        self.supervisor = self.cycle.supervisor
        self._seen = node.create_publisher(Time, SEEN_TOPIC, qos.reliable(1))
        self._resuming = node.create_publisher(Bool, RESUMING_TOPIC, qos.latched())
        self.feed: JointFeed = JointFeed(
            node, states, self.cycle.read, self._on_state, self._acknowledge
        )
        on_flag(node, settings.permit_topic, self._on_permit)
        on_flag(node, settings.valve_feedback_topic, self.cycle.interlocks.hear_valve)
        self._edge_timer = node.every(1.0, self._switch_gun)
        self._edge_timer.cancel()
        self._starting: PendingStart | None = None
        self._under_way: tuple[RunRequest, RunnablePlan] | None = None
        self._period_s = self._last_s = 0.0
        self.runs = 0
        """How many commands have been sent."""

    @property
    def starting(self) -> bool:
        return self._starting is not None

    @property
    def busy(self) -> bool:
        """From the request for a run until its record is whole."""
        return self.starting or self._under_way is not None or self.records.judging

    def watch(self, arm: Arm) -> None:
        """Follow this arm's states from now on, so that they are trusted by the time of a run."""
        if not self.busy and self.supervisor.phase == "idle":
            self.cycle.feed.watch(arm)

    def start(self, request: RunRequest) -> None:
        share = self._parameters.own.approach_speed
        self._starting = PendingStart(request, self._worker, self.controllers, share, self._refuse)

    def stop(self) -> None:
        self.cycle.stop()
        self.gun.repeat()
        self._refuse("stopped before the command was sent.")

    def tick(self) -> None:
        settings = self._parameters.own
        self.cycle.feed.latency.clock = settings.driver_clock
        for link in self.controllers.links:
            link.tick(settings.controller_timeout)
        self.cycle.tick()
        self.gun.repeat()
        if self._starting and (plan := self._starting.plan):
            if self.cycle.feed.arm is None or self.cycle.feed.arm.names != plan.arm.names:
                self.supervisor.phase = "idle"
                self.cycle.feed.watch(plan.arm)
            since = self._starting.waiting_since
            if since and time.monotonic() - since > settings.controller_timeout:
                self._refuse(f"the arm's state is unknown: {self.feed.silence()}")
        if self.supervisor.phase in ("idle", "lost"):
            self._close_run()

    def close(self) -> None:
        self.gun.shut_for_good()
        for link in self.controllers.links:
            link.flush()
        self._close_run()
        self.records.close()

    def _close_run(self) -> None:
        if self._under_way and self.supervisor.outcome:
            (request, plan), self._under_way = self._under_way, None
            self.records.end(self.cycle, plan, lambda record: self._ended(request, record))

    def _refuse(self, reason: str) -> None:
        if self._starting:
            starting, self._starting = self._starting, None
            starting.abandon()
            starting.request.sent(False, reason)

    def _on_permit(self, given: bool) -> None:
        self.cycle.interlocks.hear_permit(given)
        if not given:
            self.cycle.tick()

    def _on_state(self, state: ArmState) -> None:
        self._period_s = min(max(state.time_s - self._last_s, 0.0), LONGEST_PERIOD_S)
        self._last_s = state.time_s
        self._switch_gun()
        starting, feed = self._starting, self.cycle.feed
        if not (starting and starting.plan and feed.arm):
            return
        if feed.arm.names != starting.plan.arm.names or self.supervisor.phase == "stopping":
            return
        if reason := self.cycle.hindrance(state, self._parameters.own) or self._divide(starting):
            self._refuse(reason)
        elif feed.has_stood and (ready := starting.observe(state, self._unexpected_age_s(state))):
            self._send(starting, ready)

    def _unexpected_age_s(self, state: ArmState) -> float:
        """An arm at rest is where a late state has it."""
        feed = self.cycle.feed
        return feed.age_s - (0.0 if state.moving else feed.latency.steady_s)

    def _divide(self, starting: PendingStart) -> str:
        """Tell the controllers their joints. Returns what stands in the way, if anything."""
        assert starting.plan
        if starting.prepared:
            return ""
        settings, arm = self._parameters.own, starting.plan.arm
        names = settings.held_joints or (self.feed.companions if settings.motoros2 else ())
        held = {name: self.feed.standing_at(name) for name in names if name not in arm.names}
        if unknown := [name for name, position in held.items() if position is None]:
            return f"held_joints: joint_states does not show {', '.join(unknown)} standing still."
        try:
            self.controllers.divide(arm, settings, {k: at or 0.0 for k, at in held.items()})
        except InputError as error:
            return str(error)
        return ""

    def _send(self, starting: PendingStart, ready: Ready) -> None:
        request, plan, command = starting.request, starting.plan, ready.command
        assert plan
        if request.outdated():
            self._refuse("the job's parameters or the path changed while the run was prepared.")
            return
        self._starting, settings, task = None, self._parameters.own, request.task
        self._resuming.publish(Bool(data=task.kind == "resume"))
        leeway_s = settings.pause_timeout + 10 * command.plan.duration_s
        start_s = self.controllers.start(ready.messages, command.settling is None, leeway_s)
        workpiece = self.cycle.workpiece if task.kind == "resume" else None
        workpiece = workpiece or Workpiece(plan.identity, plan.joints)
        cell = plan.arm, plan.job, settings
        self.cycle.begin(task, workpiece, command, ready.state, cell, start_s)
        self._under_way = request, plan
        self.records.begin(self.cycle, plan, settings.record_folder)
        if not self.runs:
            gc.freeze()  # the compiled code has been loaded since the node started
        self.runs += 1
        text = f"sent {len(ready.messages[0].points)} points to {self.controllers.name}: "
        if task.kind == "home":
            text += f"a move home of {command.head.duration_s:.2f} s."
        else:
            text += (
                f"an approach of {command.head.duration_s:.2f} s, then the plan's "
                f"{command.plan.duration_s:.2f} s{'' if task.sprays else ', dry'}. "
                f"It is plan {plan.identity}."
            )
        request.sent(True, text)

    def _switch_gun(self) -> None:
        """Edges fall between joint states, so a timer is set for the next one.

        A simulated clock only moves with the states; there the nearest state takes the edge.
        """
        self._edge_timer.cancel()
        age_s = self.cycle.feed.age_s
        if self._node.simulated_time:
            self.supervisor.switch_gun(age_s + self._period_s / 2)
        elif (wait_s := self.supervisor.switch_gun(age_s + GUN_TRANSIT_S)) < 60:
            self._edge_timer.timer_period_ns = max(round(wait_s * 1e9), 100_000)
            self._edge_timer.reset()

    def _acknowledge(self, message: JointState) -> None:
        if self._node.simulated_time:
            self._seen.publish(message.header.stamp)
