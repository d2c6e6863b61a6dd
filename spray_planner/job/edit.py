"""A job file with some keys changed, and all else as its author wrote it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.files.text import read_text
from spray_planner.files.yaml_edit import nodes, with_value
from spray_planner.files.yaml_file import straightened
from spray_planner.job.keys import declared, file_keys
from spray_planner.job.load import FILE_GROUPS, absolute_name, load_job, parse_job


def edited_job(file: Path, changes: Mapping[str, Any], folder: Path) -> str:
    """The text of the job for use in `folder`, with `changes` as `load_job` takes overrides."""
    wanted, text = load_job(file, changes), straightened(read_text(file), file)
    source, target = Path(os.path.abspath(file)).parent, Path(os.path.abspath(folder))
    names = {*FILE_GROUPS, *(key.name for key in file_keys())}
    values = {}
    if source.resolve() != target.resolve():
        for key, node in nodes(yaml.compose(text, yaml.SafeLoader)):
            if declared(key) in names and (own := _names_in(node)):
                values[key] = _seen_from(target, own, source, keeps_absolute=True)
    for key, value in changes.items():
        is_file = declared(key) in names and not isinstance(value, Mapping | None)
        values[key] = _seen_from(target, value, Path.cwd()) if is_file else value
    try:
        for key, value in values.items():
            text = with_value(text, key, value)
        same = parse_job(text, target / file.name) == wanted
    except (yaml.YAMLError, InputError):
        same = False
    if not same:
        raise InputError(
            f"{file} cannot be written again with {', '.join(values)} changed and all else the "
            "same. Write out any YAML anchor or alias that these keys share, and remove keys in "
            "the file, not with --set.",
            code="job.conflict",
            where=Location(file),
        )
    return text


def _names_in(node: Any) -> str | list[str] | None:
    if isinstance(node, yaml.SequenceNode):
        return [each.value for each in node.value]
    return (
        node.value if isinstance(node, yaml.ScalarNode) and not node.tag.endswith("null") else None
    )


def _seen_from(target: Path, name: Any, source: Path, keeps_absolute: bool = False) -> Any:
    """A file's name, or a list of them, as given in the folder `source`."""
    if isinstance(name, list | tuple):
        return [_seen_from(target, each, source, keeps_absolute) for each in name]
    name = str(name)
    if name.startswith("package:") or (keeps_absolute and name.startswith(("/", "~", "file:"))):
        return name
    return os.path.relpath(absolute_name(name, source, Location()), target.resolve())
