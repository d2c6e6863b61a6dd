"""A plan on the node's latched topics."""

from dataclasses import dataclass

from rclpy.node import Node
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from spray_planner.path.placing import base_frame
from spray_planner.planning.results.plan import Plan
from spray_planner.ros.common import qos
from spray_planner.ros.planner_node.planning import packed
from spray_planner.ros.planner_node.planning.markers import plan_markers
from spray_planner.service.planning.requests import PlanResult


@dataclass(frozen=True)
class PlanMessages:
    """Serialised, so that the node's own thread only has to pass them on."""

    joints: bytes | None
    cartesian: bytes
    markers: bytes


def plan_messages(plan: Plan) -> PlanMessages:
    frame = base_frame(plan.job)
    joints = packed.joint_trajectory(plan.joints) if plan.joints and not plan.job.ideal else None
    return PlanMessages(
        joints, packed.cartesian_trajectory(plan.tool, frame), plan_markers(plan, frame)
    )


class PlanTopics:
    def __init__(self, node: Node) -> None:
        self._joints = node.create_publisher(JointTrajectory, "~/planned_trajectory", qos.latched())
        self._cartesian = node.create_publisher(
            MultiDOFJointTrajectory, "~/cartesian_trajectory", qos.latched()
        )
        self._markers = node.create_publisher(MarkerArray, "~/markers", qos.latched())
        self._summary = node.create_publisher(String, "~/summary", qos.latched())
        self._had_joints = False

    def publish(self, result: PlanResult) -> None:
        messages: PlanMessages = result.rendering
        if messages.joints or self._had_joints:  # an empty one replaces the latched one
            self._joints.publish(messages.joints or JointTrajectory())
        self._had_joints = bool(messages.joints)
        self._cartesian.publish(messages.cartesian)
        self._markers.publish(messages.markers)
        self._summary.publish(String(data=result.summary))
