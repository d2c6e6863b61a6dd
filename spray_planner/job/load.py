"""Reading and writing job files."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.files.text import require_file
from spray_planner.files.yaml_file import read_yaml_with_lines, yaml_text
from spray_planner.job.keys import ANY_NAME, INPUTS, declared, file_keys, is_name, job_keys
from spray_planner.job.likely import require_likely_units
from spray_planner.job.messages import refusal, unknown_key
from spray_planner.job.schema import Job
from spray_planner.job.settings.departures import PART_KEYS, DepartureSettings
from spray_planner.job.settings.gun import FLOW_KEYS, SHAPE_KEYS, GunSettings

FORMAT = 1
FILE_GROUPS = "gun", "coats.NAME.path"
"""The groups that may be given as a file's name alone."""
# A node takes its path from a topic, so `path.file` need not exist until it is read.
_NEEDED_FILES = (
    "part.mesh",
    "gun.table",
    "brushes.NAME.table",
    "departures.correction",
    "departures.readings",
    "robot.urdf",
    "robot.joint_limits",
    "robot.srdf",
    "fixtures.NAME.mesh",
)
_DESCRIBES_GUN = [
    f"gun.{key}"
    for keys in (("model", "standoff"), *SHAPE_KEYS.values(), FLOW_KEYS, ("peak_um_s",))
    for key in keys
]
_DESCRIBES_BOOTH = [
    f"departures.{key}" for key in DepartureSettings.model_fields if key not in ("file", *PART_KEYS)
]


@dataclass(frozen=True)
class _Entry:
    """A key's value, and where it was given."""

    value: Any
    place: Location


_Entries = dict[str, _Entry]


def load_job(file: str | Path | None, overrides: Mapping[str, Any] | None = None) -> Job:
    """The job in `file`, with `overrides` by dotted key; an override of None unsets its key.

    File names come back absolute: those in a file are relative to it, and those in `overrides` to
    the working folder. The keys of a gun file and a booth file are merged in. A gun file in
    `overrides` takes the place of the gun that the job describes.
    """
    entries = _read(Path(file), "job") if file else {}
    if "gun.model" in entries and _names_a_gun_file(overrides or {}):
        entries = {key: entry for key, entry in entries.items() if key not in _DESCRIBES_GUN}
    for key, value in (overrides or {}).items():
        if value is None:
            _flatten({key: None}, "", {}, "override", Path.cwd())  # refuses an unknown key
            entries = {k: e for k, e in entries.items() if not f"{k}.".startswith(f"{key}.")}
        else:
            entries |= _flatten({key: value}, "", {}, "override", Path.cwd())
    entries = _with_named_files(entries)
    job = _validated(Job, entries, str(file or "job"))
    require_likely_units(job, {key: entry.place for key, entry in entries.items()})
    for key, entry in entries.items():
        if declared(key) in _NEEDED_FILES and Path(entry.value).is_absolute():
            require_file(Path(entry.value), f"{entry.place}: {key}: ")
    return job


def parse_job(text: str, file: Path) -> Job:
    """The job that `file` would hold with this text. The files that it names need not exist yet."""
    return _validated(Job, _with_named_files(_read(file, "job", text)), str(file))


def load_gun(file: str | Path) -> GunSettings:
    """The gun in a gun file."""
    own = {key: entry for key, entry in _read_gun(Path(file)).items() if key.startswith("gun.")}
    return _validated(GunSettings, own, str(file), "gun.")


def load_departures(file: str | Path) -> DepartureSettings:
    """The departures in a booth file."""
    return _validated(DepartureSettings, _read_booth(Path(file)), str(file), "departures.")


def dump_job(job: Job) -> str:
    """The job as YAML that loads to the same settings, with the keys of its gun file and its booth
    file written out."""
    merged: Any = {"gun": {"file"}, "departures": {"file"}, "brushes": {"__all__": {"file"}}}
    data = job.model_dump(mode="json", exclude_defaults=True, exclude=merged)
    if job.path.pins_generated:
        data["path"] |= {"max_shift": 0.0, "max_tilt_deg": 0.0}
    return yaml_text({"format": FORMAT, **data})


def _read(file: Path, kind: str, text: str | None = None) -> _Entries:
    data, lines = read_yaml_with_lines(file, is_text=is_name, text=text)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "has no keys"
        raise InputError(
            f"{file} {found}. A {kind} file is YAML, with lines like 'key: value'.",
            code="file.syntax",
            where=Location(file),
        )
    version = data.pop("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{file} has format {version}, from a later release; this one reads format {FORMAT}. "
            "Update spray_planner.",
            code="job.format",
            where=Location(file),
        )
    if str(version) not in ("1", "1.0"):
        raise InputError(
            f"{file}, line {lines['format']}: format must be 1, not '{version}'.",
            code="job.format",
            where=Location(file, lines["format"]),
        )
    # The record of a calibration is for people.
    if kind == "gun" and data.pop("calibration", None) and isinstance(data.get("gun"), dict):
        data["gun"].setdefault("calibrated", True)
    return _flatten(data, "", lines, str(file), Path(os.path.abspath(file)).parent)


def _flatten(
    data: Mapping[Any, Any], prefix: str, lines: Mapping[str, int], source: str, folder: Path
) -> _Entries:
    """Nested keys by their dotted names, with file names made absolute. Empty keys are unset."""
    leaves, files = {key.name for key in job_keys()}, {key.name for key in file_keys()}
    entries: _Entries = {}

    def inside_of(group: str) -> list[str]:
        return [leaf for leaf in leaves if leaf.startswith(group + ".")]

    for name, value in data.items():
        key = f"{prefix}{name}"
        line = lines.get(key) or lines.get(prefix[:-1])
        place = Location(source, line, key)
        if declared(key) in FILE_GROUPS and isinstance(value, str | Path):
            key += ".file"
        known = declared(key)
        if known in leaves:
            if value is not None:
                value = absolute_name(value, folder, place) if known in files else value
                entries[key] = _Entry(value, place)
        elif (
            "." in str(name) and declared(prefix + "x").endswith(ANY_NAME) and not inside_of(known)
        ):
            raise InputError(
                f"{place}: the name '{name}' has a dot, which parts a job's keys. Use _ instead.",
                code="job.key",
                where=place,
            )
        elif not (inside := inside_of(known)):
            raise InputError(f"{place}: {unknown_key(key, value)}", code="job.key", where=place)
        elif isinstance(value, Mapping):
            if key == "robot" or known.endswith(ANY_NAME):
                entries[key] = _Entry({}, place)  # even an empty group asks for something
            entries |= _flatten(value, key + ".", lines, source, folder)
        elif value is not None:
            names = sorted({leaf[len(known) + 1 :].split(".")[0] for leaf in inside})
            raise InputError(
                f"{place}: {key} is a group of keys ({', '.join(names)}), not '{value}'. "
                "Put each on an indented line, with a space after its colon.",
                code="job.key",
                where=place,
            )
        elif known.endswith(ANY_NAME) and lines:
            raise InputError(
                f"{place}: {key} has no keys. Describe it, or remove the line.",
                code="job.key",
                where=place,
            )
    return entries


def absolute_name(name: Any, folder: Path, place: Location) -> Any:
    """A file's name as a job in `folder` gives it, or a list of them."""
    if isinstance(name, list | tuple):
        return [absolute_name(each, folder, place) for each in name]
    if not isinstance(name, str | Path) or str(name).startswith("package:"):
        return name
    text = os.path.expanduser(str(name).removeprefix("file://").replace("\\", "/"))
    if os.name != "nt" and re.match(r"[A-Za-z]:/", text):
        # A drive letter means nothing here, and a file of the same name may be another file.
        raise InputError(
            f"{place}: '{name}' is on a Windows drive. Give its name relative to {folder}.",
            code="file.missing",
            where=place,
        )
    return os.path.join(os.path.realpath((folder / text).parent), Path(text).name)


def _read_gun(file: Path) -> _Entries:
    own = [f"gun.{key}" for key in GunSettings.model_fields if key != "file"]
    return _read_only(file, "gun", [*own, *_DESCRIBES_BOOTH])


def _read_booth(file: Path) -> _Entries:
    return _read_only(file, "booth", _DESCRIBES_BOOTH)


def _read_only(file: Path, kind: str, keys: list[str]) -> _Entries:
    entries = _read(file, kind)
    for key, entry in entries.items():
        if key not in keys:
            raise InputError(
                f"{entry.place}: {key} does not belong in a {kind} file.",
                code="job.key",
                where=entry.place,
            )
    return entries


def _with_named_files(entries: _Entries) -> _Entries:
    entries = _with_gun_file(_with_booth_file(entries))
    for key, named in list(entries.items()):
        if declared(key) == "brushes.NAME.file" and isinstance(named.value, str):
            entries = _read_brush(key, named, entries) | entries
    return entries


def _read_brush(file_key: str, named: _Entry, job: _Entries) -> _Entries:
    """A gun file's keys as those of one brush."""
    require_file(Path(named.value), f"{named.place}: {file_key}: ")
    group, leaves, entries = file_key.removesuffix("file"), {key.name for key in job_keys()}, {}
    for key, entry in _read_gun(Path(named.value)).items():
        if declared(own := group + key.removeprefix("gun.")) in leaves:
            entries[own] = entry
        elif key not in job or job[key].value != entry.value:
            raise InputError(
                f"{entry.place}: {key} holds for all brushes, so it cannot come from the file of "
                f"{group[:-1]}. Give it in the job.",
                code="job.conflict",
                where=entry.place,
                overrides={key: entry.value},
            )
    for key in ("model", "standoff"):
        stated, measured = job.get(group + key), entries.get(group + key)
        if stated and measured and stated.value != measured.value:
            raise InputError(
                f"{stated.place}: {group}{key} is {stated.value}, but {named.value} has "
                f"{measured.value}. Remove one of the two.",
                code="job.conflict",
                where=stated.place,
                overrides={group + key: None},
            )
    return entries


def _with_booth_file(entries: _Entries) -> _Entries:
    named = entries.get("departures.file")
    if named is None or not isinstance(named.value, str):
        return entries
    require_file(Path(named.value), f"{named.place}: departures.file: ")
    return _read_booth(Path(named.value)) | entries


def _names_a_gun_file(overrides: Mapping[str, Any]) -> bool:
    return "gun.file" in _flatten(overrides, "", {}, "override", Path.cwd())


def _with_gun_file(entries: _Entries) -> _Entries:
    named = entries.get("gun.file")
    if named is None or not isinstance(named.value, str):
        return entries
    require_file(Path(named.value), f"{named.place}: gun.file: ")
    gun = _read_gun(Path(named.value))
    if "gun.model" in entries and "gun.model" in gun:
        own_keys = ", ".join(key for key in _DESCRIBES_GUN if key in entries)
        raise InputError(
            f"{entries['gun.model'].place}: the job describes a gun of its own, which would hide "
            f"the one in {named.value}. Remove {own_keys}; or remove gun.file.",
            code="job.conflict",
            where=entries["gun.model"].place,
        )
    own, measured = entries.get("gun.standoff"), gun.get("gun.standoff")
    if own and measured and own.value != measured.value:
        raise InputError(
            f"{own.place}: gun.standoff is {own.value}, but the pattern in {named.value} was "
            f"measured at {measured.value}. Remove it: the path sets the distance to the part.",
            code="job.conflict",
            where=own.place,
            overrides={"gun.standoff": measured.value},
        )
    if "gun.flow_ml_min" in entries and "gun.peak_um_s" in gun:
        if any(f"gun.{key}" not in entries | gun for key in FLOW_KEYS):
            raise InputError(
                f"{entries['gun.flow_ml_min'].place}: gun.flow_ml_min would not change the film, "
                f"as {named.value} gives peak_um_s. Override that, or give all of "
                f"{', '.join(FLOW_KEYS)}.",
                code="job.conflict",
                where=entries["gun.flow_ml_min"].place,
            )
        del gun["gun.peak_um_s"]
    return gun | entries


def _validated(model: Any, entries: _Entries, source: str, prefix: str = "") -> Any:
    data: dict[str, Any] = {}
    for key, entry in entries.items():
        *groups, name = key.removeprefix(prefix).split(".", 2 if key.startswith(INPUTS) else -1)
        group = data
        for each in groups:
            group = group.setdefault(each, {})
        group.setdefault(name, entry.value)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        places = {key: entry.place for key, entry in entries.items()}
        raise refusal(error, places, source, prefix) from None
