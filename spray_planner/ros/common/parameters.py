"""The job's keys as ROS parameters, beside a node's own."""

from typing import TypeVar

from rclpy.node import Node

from spray_planner.files.text import suggestion
from spray_planner.job.keys import ANY_NAME, declared, job_keys
from spray_planner.job.messages import unknown_key
from spray_planner.ros.common.own_parameters import OwnParameters
from spray_planner.ros.common.settings import FIXED, JobSettings
from spray_planner.service.planning.requests import JobSource

Own = TypeVar("Own", bound=JobSettings)


class Parameters(OwnParameters[Own]):
    """Job keys depend on one another, so their values are judged when the job is loaded.

    A key with a free name, such as `fixtures.wall.box`, becomes a parameter when it is first set.
    """

    def __init__(self, node: Node, model: type[Own]) -> None:
        self._node = node
        keys = [key for key in job_keys() if ANY_NAME not in key.name]
        for key in keys:
            self._declare(key.name, None, key.description)
        self._job_keys = [key.name for key in keys]
        self._free_keys = {key.name for key in job_keys()} - set(self._job_keys)
        # The whole of one, as `fixtures.wall`, can be removed.
        self._free_keys |= {name.partition(ANY_NAME)[0] + ANY_NAME for name in self._free_keys}
        self._misspelt: list[str] = []
        super().__init__(node, model, FIXED)

    def job_source(self) -> JobSource:
        """An empty string is no override, and "null" removes the file's value."""
        given = self._node.get_parameters_by_prefix("")
        free = [name for name in given if declared(name) in self._free_keys]
        values = {name: self._value(name) for name in [*self._job_keys, *free, *self._misspelt]}
        overrides = {
            name: None if value == "null" else value
            for name, value in values.items()
            if value not in (None, "")
        }
        return JobSource(self.own.job, overrides)

    def _meet(self, name: str) -> None:
        """Unknown names that look like a job's fail each plan by name."""
        groups = {key.name.split(".")[0] for key in job_keys()}
        if declared(name) in self._free_keys:
            self._declare(name, None, "")
        elif name.split(".")[0] in groups or suggestion(name, self._job_keys, 0.8):
            self._declare(name, None, "")
            self._misspelt.append(name)
        else:
            super()._meet(name)

    def _known(self, name: str) -> bool:
        return name in self._job_keys or declared(name) in self._free_keys or super()._known(name)

    def _unknown(self, name: str) -> str:
        own = suggestion(name, self._model.model_fields, 0.75)
        return super()._unknown(name) if own else unknown_key(name, "")
