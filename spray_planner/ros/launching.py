"""What the launch files share. Only they import this, as it needs launch_ros."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from spray_planner.ros.common.config import config_file, parameter_file

Values = Mapping[str, str]


def argument(name: str, description: str, default: str | None = None) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def flag(name: str, description: str, default: bool) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), choices=["true", "false"], description=description
    )


def describe(
    arguments: Sequence[DeclareLaunchArgument], nodes: Callable[[Values], list[Node]]
) -> LaunchDescription:
    """`nodes` gets the arguments' values by name."""
    start = OpaqueFunction(function=lambda context: nodes(context.launch_configurations))
    return LaunchDescription([*arguments, start])


def in_parameter_file(values: Values, name: str) -> bool:
    """Whether the file gives this parameter a value, for any node."""

    def sets(group: Any) -> bool:
        return isinstance(group, dict) and (bool(group.get(name)) or any(map(sets, group.values())))

    return sets(yaml.safe_load(parameter_file(values["params_file"]).read_text("utf-8")))


def own_node(
    executable: str, values: Values, parameters: Mapping[str, Any], takes_job: bool = True
) -> Node:
    """A node of this package, with the job and parameter file. An empty parameter is left out.

    The launch ends when the node does: half a cell is of no use.
    """
    given = {"job": os.path.abspath(values["job"]) if takes_job else "", **parameters}
    settings = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in given.items()
        if value != ""
    }
    return Node(
        package="spray_planner",
        executable=executable,
        # Unnamed, its settings would count as `/**`, which a parameter file can outrank.
        name="spray_planner" if executable == "planner_node" else executable,
        namespace=values["namespace"],
        parameters=[str(parameter_file(values["params_file"])), settings],
        output="screen",
        on_exit=Shutdown(reason=f"{executable} ended"),
    )


def rviz(values: Values, simulated_time: bool) -> list[Node]:
    if values["rviz"] != "true":
        return []
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        namespace=values["namespace"],
        arguments=["-d", str(config_file("spray_planner.rviz"))],
        parameters=[{"use_sim_time": simulated_time}],
    )
    return [viewer]


def simulation_arguments() -> list[DeclareLaunchArgument]:
    return [
        argument("namespace", "Keeps the simulation's topics apart from a real cell's.", "sim"),
        argument("rate", "How many times faster than real time /clock may run.", "1.0"),
        argument(
            "params_file", "A parameter file, or the name of one in config/.", "simulation.yaml"
        ),
        flag("rviz", "Show the arm, the path and the film in RViz.", False),
    ]


def simulated_cell(values: Values, planner: Mapping[str, Any]) -> list[Node]:
    """The planner with these parameters, the simulated arm, and what RViz needs."""
    nodes = [
        own_node("planner_node", values, planner),
        own_node("sim_arm", values, {"real_time_factor": float(values["rate"])}),
    ]
    return nodes + ([_link_poses(values), *rviz(values, True)] if values["rviz"] == "true" else [])


def _link_poses(values: Values) -> Node:
    from spray_planner.job.load import load_job
    from spray_planner.kinematics.model.load import job_arm

    urdf = job_arm(load_job(values["job"])).urdf
    description = ParameterValue(urdf, value_type=str)
    return Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        namespace=values["namespace"],
        parameters=[{"robot_description": description, "use_sim_time": True}],
    )
