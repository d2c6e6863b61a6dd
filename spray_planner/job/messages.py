"""What to tell a user whose job does not fit the schema."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.files.text import suggestion
from spray_planner.job.keys import ANY_NAME, JobKey, declared, job_keys

_NEEDED = {"part": "part.mesh", "gun": "gun.model or gun.file"}


def unknown_key(key: str, value: Any) -> str:
    """Name an unknown dotted key, and the key that was most likely meant."""
    group, name = declared(key).rpartition(".")[0], key.rpartition(".")[2]
    if name.isdigit() and value is None:
        return f"a stray '{name}' in {group}. Write decimals with a point, not a comma."
    if ":" in name:
        return f"unknown key '{key}'. Put a space after the colon."
    known = {
        ".".join(parts[:depth])
        for parts in (each.name.split(".") for each in job_keys())
        for depth in range(1, len(parts) + 1)
    }
    beside = sorted(each.rpartition(".")[2] for each in known if each.rpartition(".")[0] == group)
    elsewhere = sorted(each for each in known if each.rpartition(".")[2] == name)
    elsewhere = [each for each in elsewhere if ANY_NAME not in each] or elsewhere
    if elsewhere:
        hint = f" Did you mean '{' or '.join(elsewhere)}'? Check the indentation."
    else:
        hint = suggestion(name, beside) or suggestion(key, known, 0.7)
    return f"unknown key '{key}'." + (hint or f" The keys here are: {', '.join(beside)}.")


def refusal(
    error: ValidationError, places: Mapping[str, Location], source: str, prefix: str
) -> InputError:
    """With a line for each faulty key. `places` says where each dotted key was given."""
    keys = {key.name: key for key in job_keys()}
    faults = {}
    for fault in error.errors():
        name = (prefix + ".".join(p for p in fault["loc"] if isinstance(p, str))).rstrip(".")
        text = _complaint(name, keys.get(declared(name)), fault)
        named = re.findall(r"\w+(?:\.\w+)+", text)
        given = (places[each] for each in (name, *named) if each in places)
        faults[name] = next(given, Location(source, key=name or None)), text
    lines = [f"{place}: {text}" for place, text in faults.values()]
    return InputError("\n".join(lines), code="job.value", where=next(iter(faults.values()))[0])


def _complaint(name: str, key: JobKey | None, fault: Mapping[str, Any]) -> str:
    kind, value = fault["type"], fault["input"]
    if kind == "value_error":
        reason = str(fault["ctx"]["error"])
        return f"{name}: {reason}." if name and not reason.startswith(f"{name}.") else f"{reason}."
    if kind == "missing" and isinstance(value, dict):
        return f"{_NEEDED.get(name, name)} is missing."
    if key and kind in ("missing", "too_long", "too_short", "tuple_type"):
        count = f"{key.length} numbers" if key.length else "items"
        commas = " Write decimals with a point." if kind == "too_long" else ""
        return f"{name} must be a list of {count} in square brackets, not {value!r}.{commas}"
    rule = fault["msg"].replace("Input should", "must").split(", unable")[0]
    return f"{name} {rule}, not {value!r}.{_hint(key, value)}"


def _hint(key: JobKey | None, value: Any) -> str:
    if key is None:
        return ""
    if key.choices:
        return suggestion(str(value), map(str, key.choices))
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*,\d+", value):
        return " Write decimals with a point."
    if isinstance(value, int | float) and key.bounds.endswith("≤ 1") and 1 < value <= 100:
        return f" It is a share: write {value:g}% as {value / 100:g}."
    return f" It takes a bare number: {key.description}" if key.type is float else ""
