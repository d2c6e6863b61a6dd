"""The node `path_player`: publishes the job's `path.file`, a table or a bag, on taught_path."""

from nav_msgs.msg import Path

from spray_planner.path.placing import base_frame
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import JobSettings


class PathPlayer(ManagedNode):
    def __init__(self) -> None:
        super().__init__("path_player")
        job = Parameters(self, JobSettings).job_source().load()
        message = messages.path_message(read_path(job), base_frame(job))
        self.create_publisher(Path, "taught_path", qos.latched()).publish(message)
        self.get_logger().info(f"published {len(message.poses)} poses from {job.path.file}")


def main() -> int:
    return run_node(PathPlayer)
