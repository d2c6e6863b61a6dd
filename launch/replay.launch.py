"""The path in a bag, planned and then run by the simulated arm."""

from pathlib import Path

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from spray_planner.ros import launching


def nodes(values: launching.Values) -> list[Node]:
    bag = {
        "path.file": str(Path(values["bag"]).absolute()),
        "path.topic": values["topic"],
        "path.unit": "m",
    }
    player = launching.own_node("path_player", values, bag)
    return [*launching.simulated_cell(values, {**bag, "auto_execute": True}), player]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        launching.argument("bag", "A ROS 2 or ROS 1 bag."),
        launching.argument("job", "The job file."),
        launching.argument("topic", "The topic that holds the path, where several could.", ""),
        *launching.simulation_arguments(),
    ]
    return launching.describe(arguments, nodes)
