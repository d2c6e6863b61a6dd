"""The planner's parameters, as it has them or as it would be launched with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import PlannerSettings
from spray_planner.service.planning.requests import JobSource
from spray_planner.service.planning.service import with_saved_plans_job

PLANNER = "spray_planner"
ANSWER_S = 10.0


@dataclass(frozen=True)
class Configuration:
    settings: PlannerSettings
    job: JobSource
    simulated: bool
    from_planner: bool
    """Whether a running planner gave it."""


def planner_runs(node: Node) -> bool:
    """In the node's namespace, as far as discovery has come."""
    return (PLANNER, node.get_namespace()) in node.get_node_names_and_namespaces()


def configuration(node: Node, given: Mapping[str, Any], ask_planner: bool) -> Configuration:
    """`given` outranks the planner's parameters, and those of any parameter file."""
    running = ask_planner and planner_runs(node)
    values = {**(_planners_parameters(node) if running else {}), **given}
    # Under the planner's name, so that a parameter file is matched as it would be for that.
    reader = Node(
        PLANNER,
        enable_rosout=False,
        start_parameter_services=False,
        allow_undeclared_parameters=True,
        parameter_overrides=[_parameter(name, value) for name, value in values.items()],
    )
    try:
        parameters = Parameters(reader, PlannerSettings)
        job = with_saved_plans_job(parameters.job_source(), parameters.own)
        simulated = bool(reader.get_parameter("use_sim_time").value)
        return Configuration(parameters.own, job, simulated, running)
    finally:
        reader.destroy_node()


def _parameter(name: str, value: Any) -> Parameter:
    if isinstance(value, list) and any(isinstance(each, float) for each in value):
        value = [float(each) if type(each) is int else each for each in value]
    try:
        return Parameter(name, value=value)
    except TypeError:
        text = f"--set {name}: a parameter is a number, a word, or a list of one of those."
        raise InputError(text, code="command.option") from None


def _planners_parameters(node: Node) -> dict[str, Any]:
    names = _call(node, ListParameters, "list_parameters").result.names
    found = {}
    for name in names:  # one by one, as one that is not set empties the whole answer
        for value in _call(node, GetParameters, "get_parameters", names=[name]).values:
            found[name] = parameter_value_to_python(value)
    return {name: value for name, value in found.items() if value is not None}


def _call(node: Node, kind: Any, service: str, **fields: Any) -> Any:
    name = f"{PLANNER}/{service}"
    clients = (each for each in node.clients if each.srv_name == name)
    client: Any = next(clients, None) or node.create_client(kind, name)
    if client.wait_for_service(ANSWER_S):
        answer = client.call_async(kind.Request(**fields))
        rclpy.spin_until_future_complete(node, answer, timeout_sec=ANSWER_S)
        if answer.done():
            return answer.result()
    raise SprayPlannerError(
        f"the planner runs, but {name} does not answer. Give --params-file instead.",
        code="node.parameter",
    )
