"""The planner node's planning half: the newest request wins, and the last good plan is kept."""

import struct
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from builtin_interfaces.msg import Time
from rclpy.node import Node
from std_msgs.msg import String, UInt8MultiArray
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from spray_planner.errors import SprayPlannerError
from spray_planner.ros.common import qos
from spray_planner.ros.common.messages import stamp_label
from spray_planner.ros.common.parameters import JobSource, Parameters
from spray_planner.ros.common.settings import PlannerSettings
from spray_planner.ros.planner_node.inputs import PathListener, TransformLog, on_description
from spray_planner.ros.planner_node.planning.requests import (
    DescriptionError,
    FrameError,
    PlanRequest,
    PlanResult,
)
from spray_planner.ros.planner_node.planning.worker import Worker
from spray_planner.ros.planner_node.running.start import Reply

PATIENCE_S = 2.0  # for a transform or a description that may be on its way
RETRY_S = 0.25
STAMP_END = 12  # a serialised message's first bytes: its encoding, and its header's stamp


class Planning:
    """`posture` is kept up to date by the caller. `done` hears whether each request succeeded."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters[PlannerSettings],
        worker: Worker,
        posture: Mapping[str, float],
        done: Callable[[bool], None],
    ) -> None:
        self._parameters, self._worker = parameters, worker
        self._posture, self._done, self._log = posture, done, node.get_logger()
        self._joints = node.create_publisher(JointTrajectory, "~/planned_trajectory", qos.latched())
        self._cartesian = node.create_publisher(
            MultiDOFJointTrajectory, "~/cartesian_trajectory", qos.latched()
        )
        self._markers = node.create_publisher(MarkerArray, "~/markers", qos.latched())
        self._summary = node.create_publisher(String, "~/summary", qos.latched())
        self._transforms = TransformLog(node)
        on_description(node, self._on_description)
        node.create_subscription(UInt8MultiArray, "taught_gun", self._on_flags, qos.latched())
        PathListener(node, self._on_path)

        self.result: PlanResult | None = None
        self.error: SprayPlannerError | None = None
        self.urdf: str | None = None
        self.requests = self.plans = 0
        self.warm = self._warmed_up = False
        self._path: bytes | None = None
        self._loading = bool(parameters.own.saved_plan)
        self._latest = False
        self._flags = "", b""
        self._origin: tuple[str, bytes | None] | None = None  # of the plan: a folder, or a path
        self._ordered: tuple[str, bytes | None] | None = None
        self.notice = ""
        """That a path has been passed over for a saved plan."""
        self._call: int | None = None
        self._retry_at: float | None = None
        self._give_up_at: float | None = None
        self._replies: list[Reply] = []
        worker.call(self._on_hello, "hello")
        try:
            self._job_source().load()
        except SprayPlannerError as error:
            self._fail(error)

    @property
    def busy(self) -> bool:
        return self._call is not None or self._retry_at is not None

    def inputs(self, latest: bool) -> PlanRequest:
        """What a plan would be made from now."""
        return PlanRequest(
            source=self._job_source(),
            path=None if self._loading else self._path,
            saved_plan=self._folder() if self._loading else "",
            urdf=self.urdf,
            posture=dict(self._posture),
            tf_static=self._transforms.static,
            tf=self._transforms.moving,
            gun=self._path_flags(),
            latest=latest,
        )

    def selection(self) -> object:
        """Differs once a job's parameter or the path does."""
        return self._job_source(), self._wanted()

    def unrunnable(self) -> str:
        """Why the plan may not run, as far as can be told without reading a file."""
        result = self.result
        if result is None:
            return f"there is no plan: {self.error or 'nothing has come on taught_path yet.'}"
        if self._origin != self._wanted():
            if self.error and self._ordered == self._wanted():
                what = "saved_plan could not be loaded" if self._loading else "path has no plan"
                return f"the newest {what}: {self.error}"
            return f"saved_plan has changed since plan {result.identity} was made. Call ~/load."
        if result.ideal:
            return "the plan is ideal: it ignores every limit, and is never sent to a controller."
        if result.runnable is None:
            return "the plan is Cartesian only, as the job has no robot."
        if result.runnable.description not in (None, self.urdf):
            return "robot_description has changed since the plan was made. Call ~/replan."
        if self._parameters.own.require_verdict and not result.verdict.met:
            return (
                f"the verdict of plan {result.identity} is NOT MET, and require_verdict is set. "
                f"{result.verdict.reasons}"
            )
        return ""

    def replan(self, reply: Reply) -> None:
        try:
            if self._path is None and not self._job_source().load().path.generate:
                reply(False, "there is no path to plan: nothing has come on taught_path yet.")
                return
        except SprayPlannerError as error:
            reply(False, str(error))
            return
        self._request(reply, loading=False, latest=True)

    def load(self, reply: Reply) -> None:
        if self._parameters.own.saved_plan:
            self._request(reply, loading=True)
        else:
            reply(
                False, "set the parameter saved_plan to a folder that `spray-planner plan` wrote."
            )

    def tick(self) -> None:
        if self._retry_at and time.monotonic() >= self._retry_at:
            self._order()

    def abandon(self, reason: str) -> None:
        if self._call:
            self._worker.cancel(self._call)
        self._call = self._retry_at = None
        self._reply(False, reason)

    def _folder(self) -> str:
        settings = self._parameters.own
        return settings.saved_plan and str(
            Path(settings.plan_folder, settings.saved_plan).expanduser()
        )

    def _job_source(self) -> JobSource:
        source, own = self._parameters.job_source(), Path(self._folder(), "job.yaml")
        brings_job = self._parameters.own.plan_folder and self._folder() and own.is_file()
        return replace(source, file=str(own)) if brings_job else source

    def _wanted(self) -> tuple[str, bytes | None]:
        """The saved_plan parameter, and the path unless a saved plan is wanted."""
        path = (
            None if self._loading else (self._path or b"")[STAMP_END:] + (self._path_flags() or b"")
        )
        return self._folder(), path

    def _path_flags(self) -> bytes | None:
        """Those from taught_gun, if they bear the path's stamp."""
        if self._path is None or len(self._path) < STAMP_END:
            return None
        sec, nanosec = struct.unpack("<iI", self._path[4:STAMP_END])
        label, flags = self._flags
        return flags if label == stamp_label(Time(sec=sec, nanosec=nanosec)) else None

    def _on_flags(self, message: UInt8MultiArray) -> None:
        self._flags = "".join(each.label for each in message.layout.dim), bytes(message.data)
        if self._path_flags() and not self._loading:  # the path came first
            self._request(None, loading=False)

    def _on_path(self, cdr: bytes) -> None:
        # A publisher that repeats its path must not keep the plan from ever finishing.
        repeated = self._path is not None and cdr[STAMP_END:] == self._path[STAMP_END:]
        self._path = cdr
        if self._loading and self._folder():
            if not repeated:
                self.notice = (
                    "a path came on taught_path, but saved_plan stays in force. Call ~/replan to "
                    "replace it."
                )
                self._log.warning(self.notice)
        elif not (self.busy and self._ordered == self._wanted()):
            self._request(None, loading=False)

    def _on_description(self, urdf: str) -> None:
        self.urdf = urdf
        if isinstance(self.error, DescriptionError) and not self.busy:
            self._order()

    def _on_hello(self, _: SprayPlannerError | None) -> None:
        """A request that is waiting already compiles what it needs sooner than a warm-up would."""
        if self.busy:
            self.warm = True
        else:
            self._warm_up()

    def _warm_up(self) -> None:
        if not self._warmed_up and not self.plans:
            self._warmed_up, self.warm = True, False
            self._worker.call(self._on_warm, "warm_up")

    def _on_warm(self, error: SprayPlannerError | None) -> None:
        self.warm = True
        if error:
            self._log.error(f"warming up failed: {error}")

    def _request(self, reply: Reply | None, loading: bool, latest: bool = False) -> None:
        """Callers still waiting for an older request get this one's answer."""
        self._replies += [reply] if reply else []
        self._loading, self._latest, self._give_up_at = loading, latest, None
        self.notice = self.notice if loading else ""
        self.requests += 1
        self._order()

    def _order(self) -> None:
        if self._call:
            self._worker.cancel(self._call)
        order, self._ordered = self.inputs(self._latest), self._wanted()
        self._call, self._retry_at = self._worker.call(self._on_result, "plan", order), None

    def _on_result(self, result: PlanResult | SprayPlannerError) -> None:
        self._call, now = None, time.monotonic()
        if isinstance(result, FrameError | DescriptionError):
            self._give_up_at = self._give_up_at or now + PATIENCE_S
            if now < self._give_up_at or (isinstance(result, DescriptionError) and self.urdf):
                self._retry_at = now + RETRY_S
                return
        if isinstance(result, SprayPlannerError):
            self._fail(result)
            self._warm_up()  # in case this request took its place at start-up
        else:
            self._publish(result)
        self._done(self.error is None)

    def _fail(self, error: SprayPlannerError) -> None:
        self.error = error
        self._log.error(str(error))
        self._reply(False, str(error))

    def _publish(self, result: PlanResult) -> None:
        if result.joints:
            self._joints.publish(result.joints)
        elif self.result and self.result.joints:
            self._joints.publish(JointTrajectory())  # in place of the latched one
        self._cartesian.publish(result.cartesian)
        self._markers.publish(result.markers)
        self._summary.publish(String(data=result.summary))
        self.result, self.error, self._origin = result, None, self._ordered
        self.plans += 1
        self._log.info(f"planned: {result.text}; the verdict is {result.verdict.word}")
        for warning in result.warnings:
            self._log.warning(warning.text)
        warnings = (f"warning: {warning.text}" for warning in result.warnings)
        self._reply(True, "\n".join([result.text, *result.verdict.lines(), *warnings]))

    def _reply(self, success: bool, text: str) -> None:
        replies, self._replies = self._replies, []
        for reply in replies:
            reply(success, text)
