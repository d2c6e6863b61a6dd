"""A node's own ROS parameters, declared from its settings."""

from array import array
from collections.abc import Collection, Mapping
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from spray_planner.errors import InputError
from spray_planner.files.text import suggestion
from spray_planner.job.settings.base import Settings

Own = TypeVar("Own", bound=Settings)


class OwnParameters(Generic[Own]):
    """`own` is always the node's current, valid settings. Those in `fixed` are read-only."""

    def __init__(self, node: Node, model: type[Own], fixed: Collection[str]) -> None:
        self._node, self._model = node, model
        for name, field in model.model_fields.items():
            default = None if field.is_required() or field.default == () else field.default
            self._declare(name, default, field.description or "", name in fixed)
        self.own = self._validated({name: self._value(name) for name in model.model_fields})
        for name in node._parameter_overrides:  # rclpy has no public view of these
            if not node.has_parameter(name) and not name.startswith("qos_overrides."):
                self._meet(name)
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._adopt)

    def _declare(self, name: str, default: Any, text: str, fixed: bool = False) -> None:
        # Dynamic typing lets 30 stand for 30.0; the schema judges the value.
        about = ParameterDescriptor(
            description=" ".join(text.split()), dynamic_typing=True, read_only=fixed
        )
        self._node.declare_parameter(name, default, about)

    def _value(self, name: str) -> Any:
        value = self._node.get_parameter_or(name, Parameter(name)).value
        return list(value) if isinstance(value, array) else value

    def _meet(self, name: str) -> None:
        """An unknown name at start-up is no error: a parameter file for all nodes may hold it."""
        self._node.get_logger().warning(self._unknown(name))

    def _known(self, name: str) -> bool:
        ours = name in self._model.model_fields
        return ours or self._node.has_parameter(name) or name.startswith("qos_overrides.")

    def _unknown(self, name: str) -> str:
        return f"unknown parameter '{name}'.{suggestion(name, self._model.model_fields, 0.75)}"

    def _validated(self, values: Mapping[str, Any]) -> Own:
        try:
            return self._model(**{k: value for k, value in values.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            if fault["type"] == "missing":
                text = " ".join((self._model.model_fields[name].description or "").split())
                raise InputError(
                    f"parameter {name} must be set. {text}", code="node.parameter"
                ) from None
            raise InputError(
                f"parameter {name}: {fault['msg'].lower()}, not {fault['input']!r}.",
                code="node.parameter",
            ) from None

    def _with(self, changes: list[Parameter]) -> Own:
        own = {each.name: each.value for each in changes if each.name in self._model.model_fields}
        return self._validated(self.own.model_dump() | own)

    def _judge(self, changes: list[Parameter]) -> SetParametersResult:
        for each in changes:
            if not self._known(each.name):
                return SetParametersResult(successful=False, reason=self._unknown(each.name))
        try:
            self._with(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _adopt(self, changes: list[Parameter]) -> None:
        self.own = self._with(changes)
