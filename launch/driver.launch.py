"""The planner beside a running robot driver. Nothing moves until ~/execute is called."""

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from spray_planner.ros.launching import (
    Values,
    argument,
    describe,
    flag,
    in_parameter_file,
    own_node,
    rviz,
)


def nodes(values: Values) -> list[Node]:
    time = {"use_sim_time": values["use_sim_time"] == "true"}
    planner = {name: values[name] for name in ("controller", "interface", "saved_plan")}
    valve = {"driver": values["valve_driver"], "output": values["valve_output"]}
    valve["brush_output"] = values["brush_output"]
    started = []
    if any(valve.values()):  # the node says what is wrong if the other is missing
        started.append(own_node("valve_node", values, {**time, **valve}, takes_job=False))
        if not in_parameter_file(values, "valve_feedback_topic"):  # a sensor is better evidence
            planner["valve_feedback_topic"] = "valve_node/open"
    started.append(own_node("planner_node", values, {**time, **planner, "auto_execute": False}))
    if values["teach"] == "true":
        started.append(own_node("teach_node", values, time))
    if values["play_path"] == "true":
        started.append(own_node("path_player", values, time))
    return started + rviz(values, time["use_sim_time"])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("job", "The job file."),
        argument(
            "params_file", "A parameter file, or the name of one in config/.", "ros2_control.yaml"
        ),
        argument("controller", "The trajectory controller. Empty takes params_file's.", ""),
        argument("interface", "`action` or `topic`. Empty takes params_file's.", ""),
        argument("namespace", "The driver's namespace.", ""),
        argument("saved_plan", "A folder from `spray-planner plan`, to check and load.", ""),
        argument("valve_driver", "Start valve_node, for `gpio`, `ur`, `fanuc` or `motoros2`.", ""),
        argument("valve_output", "The output that drives the valve, as that driver names it.", ""),
        argument("brush_output", "The group or analogue output that takes the brush.", ""),
        flag("use_sim_time", "Follow /clock, as beside a simulated driver.", False),
        flag("teach", "Start teach_node.", True),
        flag("play_path", "Publish the job's path.file on taught_path.", False),
        flag("rviz", "Show the arm, the path and the film in RViz.", False),
    ]
    return describe(arguments, nodes)
