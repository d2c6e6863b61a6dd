"""The node `teach_node`: records the nozzle's path as it is led, and the points that it touches."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from nav_msgs.msg import Path as PathMessage
from rclpy.parameter import Parameter
from std_msgs.msg import UInt8MultiArray
from std_srvs.srv import Trigger

from spray_planner.arrays import describe_point, transform
from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState
from spray_planner.execution.teaching import GAP_S, Standstill, Teaching
from spray_planner.files.atomic import replace_file
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.load import job_arm
from spray_planner.path.readers.table import path_text
from spray_planner.placement.touching import TouchList
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.joint_feed import JointFeed, rival_publishers
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.listening import on_description, on_flag
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import TeachSettings


class TeachNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("teach_node")
        self._settings = Parameters(self, TeachSettings)
        self._urdf: str | None = None
        self._teaching: Teaching | None = None
        self._recording, self._false_before = False, 0
        self._trigger: bool | None = None
        self._touches, self._standstill = TouchList(), Standstill()
        self._states = StateFeed(self.clocks, lambda: rival_publishers(self))
        JointFeed(self, self._states, self._states.read, self._on_state)
        on_flag(self, self._settings.own.trigger_topic, self._on_trigger)
        self._paths = self.create_publisher(PathMessage, "taught_path", qos.latched())
        self._triggers = self.create_publisher(UInt8MultiArray, "taught_gun", qos.latched())
        on_description(self, self._on_description)
        self._serve("~/start", self._start)
        self._serve("~/stop", self._stop)
        self._serve("~/touch", self._touch)
        self._serve("~/undo_touch", self._undo_touch)
        self._serve("~/clear_touched", self._clear_touched)
        self._prepare()

    def _serve(self, name: str, handle: Callable[[], str]) -> None:
        def respond(_: Trigger.Request, __: Trigger.Response) -> Trigger.Response:
            try:
                return Trigger.Response(success=True, message=handle())
            except SprayPlannerError as error:
                self.get_logger().error(str(error))
                return Trigger.Response(success=False, message=str(error))

        self.create_service(Trigger, name, respond)

    def _on_description(self, urdf: str) -> None:
        self._urdf = urdf
        self._prepare()

    def _prepare(self) -> None:
        """Watch the arm early, so that its states are trusted from the start of a recording."""
        if not self._recording:
            with suppress(SprayPlannerError):  # ~/start says what is wrong
                self._watch_arm()

    def _watch_arm(self) -> Arm:
        job = self._settings.job_source().load()
        if not (job.robot and job.robot.urdf) and self._urdf is None:
            raise InputError(
                "the job has no robot.urdf, and robot_description has not come yet.",
                code="robot.missing",
            )
        arm = job_arm(job, self._urdf)
        arm.nozzle_poses(arm.home[None])  # compiles, before the operator starts to move
        self._states.watch(arm)
        return arm

    def _on_trigger(self, pulled: bool) -> None:
        self._trigger = pulled

    def _on_state(self, state: ArmState) -> None:
        self._standstill.observe(state)
        if self._teaching and self._recording:
            self._teaching.observe(state, self._trigger)

    def _start(self) -> str:
        if self._recording:
            raise InputError("already recording. Call ~/stop first.", code="teach.state")
        arm = self._watch_arm()
        assert self._states.judge
        if self._states.contested:
            raise InputError(self._states.silence(), code="teach.state")
        self._teaching, self._recording = Teaching(arm), True
        self._false_before = self._states.judge.false_count
        return f"recording the nozzle in {arm.part_link}."

    def _stop(self) -> str:
        """A recording that could not be saved is kept, so that the call can be repeated."""
        teaching, judge = self._teaching, self._states.judge
        if teaching is None or judge is None:
            raise InputError("not recording. Call ~/start first.", code="teach.state")
        if self._recording and (count := judge.false_count - self._false_before):
            teaching.warnings.add(
                f"{count} false joint states were left out: {judge.objection}."
                f"{self._states.publishers()}"
            )
        self._recording = False
        if not teaching.begun:
            raise InputError(f"nothing was recorded: {self._states.silence()}", code="teach.empty")
        path, file = teaching.path(), Path(self._settings.own.file).expanduser().absolute()
        try:
            replace_file(file, path_text(path, teaching.arm.part_link), keep_previous=True)
        except InputError as error:
            raise InputError(
                f"{error} Set the parameter `file`, and call ~/stop again.",
                code="output.unwritable",
            ) from None
        message = messages.path_message(path, teaching.arm.part_link)
        message.header.stamp = self.get_clock().now().to_msg()
        if path.gun is not None:
            self._triggers.publish(messages.gun_flags(message, path.gun))
        self._paths.publish(message)
        self._teaching = None
        return " ".join([f"published {len(path.xyz)} poses and saved {file}.", *teaching.warnings])

    def _touch(self) -> str:
        states, settings = self._states, self._settings.own
        arm = states.arm or self._watch_arm()
        if states.contested or states.state is None or states.age_s > GAP_S:
            raise InputError(f"no point was saved: {states.silence()}", code="teach.state")
        if not self._standstill.reached:
            raise InputError("the arm is moving. Hold it still on the point.", code="teach.state")
        nozzle = arm.nozzle_poses(states.state.position[None])[0]
        pose = nozzle @ transform((0, 0, settings.pointer_length))
        self._touches.add(self._touched_file, pose, settings.place)
        self.set_parameters([Parameter("place", Parameter.Type.DOUBLE_ARRAY, [])])
        return (
            f"point {len(self._touches)}{', named,' * bool(settings.place)} is at "
            f"{describe_point(pose[:3, 3])} in {arm.part_link}; saved {self._touched_file}."
        )

    def _undo_touch(self) -> str:
        self._touches.undo(self._touched_file)
        return f"{len(self._touches)} points are left in {self._touched_file}."

    def _clear_touched(self) -> str:
        self._touches.clear()
        return f"the next point starts {self._touched_file} again."

    @property
    def _touched_file(self) -> Path:
        return Path(self._settings.own.touched_file).expanduser().absolute()


def main() -> int:
    return run_node(TeachNode)
