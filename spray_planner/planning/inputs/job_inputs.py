"""All that a job leads to, resolved once for each plan. The cache and the identity both use it.

Files count by their content, and keys at their default are left out. So the record survives a
copy to another machine, and a release that adds keys.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spray_planner.job.keys import declared
from spray_planner.job.schema import Job
from spray_planner.job.settings.base import Settings
from spray_planner.kinematics.model.description import read_description
from spray_planner.planning.inputs.digests import FILE, Digester, Stamp, stamp

DETAIL = "+detail"
"""Ends the name of an entry that adds to the one of the same key."""
HAS_DETAILS = "format"
"""The entry that is there unless the inputs are from before 0.3.0, which had no details."""
# These only lead to other inputs, or say where those came from.
_INDIRECT = {
    "gun.file",
    "gun.calibrated",
    "brushes.NAME.file",
    "brushes.NAME.calibrated",
    "departures.file",
    "robot.urdf",
    "robot.xacro_args",
    "robot.package_paths",
}

Entries = Mapping[str, str]
"""By dotted job key: its value as JSON, or a digest of the file that it names."""


@dataclass(frozen=True, eq=False)
class JobInputs:
    entries: Entries
    description: tuple[str, str] | None
    """The arm's URDF with any xacro expanded, and what to call it in messages."""
    stamps: Mapping[Path, Stamp | None]

    @classmethod
    def resolve(cls, job: Job, urdf: str | None = None) -> "JobInputs":
        """The inputs as they are now. `urdf` is the arm's, for a job whose robot names no file."""
        digester, robot, description = Digester(job.robot), job.robot, None
        entries = {HAS_DETAILS: "2", **dict(_entries(job, "", digester))}
        if job.path.pins_generated:
            entries["path.max_shift" + DETAIL] = "0.0"
        if robot and robot.srdf:
            entries["robot.srdf" + DETAIL] = digester.srdf_detail(robot)
        if robot and not job.ideal and (urdf or robot.urdf):
            description = read_description(robot, urdf)
            key = "robot.urdf" if robot.urdf else "robot_description"
            entries[key] = digester.urdf(description[0], robot)
            entries[key + DETAIL] = digester.urdf_detail(description[0], robot)
        return cls(entries, description, digester.stamps)

    def files(self, *keys: str) -> tuple[str, ...]:
        """The digests of all that these keys or groups lead to, for a stage's key in the cache."""
        return tuple(
            digest
            for key, digest in self.entries.items()
            if key.startswith(keys) and digest.startswith(FILE)
        )

    def touched(self) -> list[Path]:
        """The files that have been written to since they were resolved."""
        return [file for file, then in self.stamps.items() if stamp(file) != then]


def _entries(group: Settings, prefix: str, digester: Digester) -> Iterator[tuple[str, str]]:
    for field_name, field in type(group).model_fields.items():
        name, value = prefix + field_name, getattr(group, field_name)
        if declared(name) in _INDIRECT or value == field.default:
            continue
        if isinstance(value, Settings):
            yield from _entries(value, f"{name}.", digester)
        elif isinstance(value, Mapping):
            if value:  # their order counts
                yield name, json.dumps(list(value), ensure_ascii=False)
            for key, member in value.items():
                if isinstance(member, Settings):
                    yield from _entries(member, f"{name}.{key}.", digester)
                else:
                    yield f"{name}.{key}", json.dumps(member, ensure_ascii=False)
        elif files := [each for each in _items(value) if isinstance(each, Path)]:
            yield name, ", ".join(map(digester.file, files))
            # A bag may be huge, and is read afresh for each plan.
            details = [digester.file_detail(file, name.endswith("path.file")) for file in files]
            if any(details):
                yield name + DETAIL, ", ".join(filter(None, details))
        else:
            yield name, json.dumps(value, ensure_ascii=False, default=_plain)


def _items(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _plain(value: Settings) -> Any:
    return value.model_dump(mode="json", exclude_defaults=True)
