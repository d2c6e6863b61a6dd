"""The planner and the simulated arm."""

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.ros import launching


def nodes(values: launching.Values) -> list[Node]:
    started = launching.simulated_cell(values, {"auto_execute": values["auto_execute"] == "true"})
    if values["play_path"] == "true":
        started.append(launching.own_node("path_player", values, {}))
    return started


def generate_launch_description() -> LaunchDescription:
    arguments = [
        launching.argument("job", "The job file.", str(EXAMPLE_JOB)),
        launching.flag("play_path", "Publish the job's path.file on taught_path.", True),
        launching.flag("auto_execute", "Run each plan without a call to ~/execute.", False),
        *launching.simulation_arguments(),
    ]
    return launching.describe(arguments, nodes)
