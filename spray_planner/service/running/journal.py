"""The half-painted part on disk, in a form that is whole whenever the writing stops.

The file has one JSON object to a line: the plan, and then each run's log in pieces.
"""

import base64
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InputError
from spray_planner.execution.evidence.log import LogEntry, RunLog
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.outputs.motion_tables import PROCESS_COLUMNS
from spray_planner.planning.results.verdict import Verdict
from spray_planner.trajectory.spline import Trajectory

FORMAT = 1
_GROWING = ("rows", "entries")


def workpiece_lines(workpiece: Workpiece) -> str:
    plan = workpiece.plan
    table = np.column_stack(
        [plan.time_s, plan.gun, plan.position, plan.velocity, plan.acceleration]
    )
    head = {
        "format": FORMAT,
        "plan": workpiece.identity,
        "inputs": dict(workpiece.inputs),
        "verdict": workpiece.verdict.as_dict(),
        "joints": plan.names,
        "continuous": workpiece.continuous.tolist(),
        "points": _encoded(table),
    }
    for key in PROCESS_COLUMNS:
        if (column := getattr(plan, key)) is not None:
            head[key] = _encoded(column)
    return _line(head) + "".join(LogCursor(log).news() for log in workpiece.runs)


class LogCursor:
    """How much of a run's log has been written: none of it, or all that it has now."""

    def __init__(self, log: RunLog, written: bool = False) -> None:
        self._log, self._begun = log, written
        self._values, self._entries = written * len(log.rows), written * len(log.entries)

    def news(self) -> str:
        """The lines for what the log has gained since the last call."""
        log, text = self._log, ""
        if not self._begun:
            fixed = (each.name for each in fields(log) if each.name not in _GROWING)
            text, self._begun = _line({"run": {name: getattr(log, name) for name in fixed}}), True
        rows, entries = log.rows[self._values :], log.entries[self._entries :]
        self._values, self._entries = len(log.rows), len(log.entries)
        if rows or entries:
            text += _line({"rows": _encoded(np.array(rows)), "entries": entries})
        return text


def read_workpiece(file: Path) -> Workpiece | None:
    """None if there is no such file."""
    try:
        # What follows the last line's end was cut off by the node's death.
        head, *pieces = map(json.loads, file.read_text("utf-8").split("\n")[:-1])
        if head["format"] != FORMAT:
            raise ValueError(f"it has format {head['format']}, and this version reads {FORMAT}")
        workpiece = _workpiece(head)
        for piece in pieces:
            if "run" in piece:
                workpiece.runs.append(RunLog(**piece["run"]))
            else:
                workpiece.runs[-1].rows.extend(_decoded(piece["rows"]))
                workpiece.runs[-1].entries += [LogEntry(*each) for each in piece["entries"]]
        workpiece.runs = [each for each in workpiece.runs if each.rows]
        if not workpiece.runs:
            raise ValueError("it holds no run")
        workpiece.reckon()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"a part was left half painted, but {file} cannot be read: {error}",
            code="run.unfinished",
        ) from None
    return workpiece


def _workpiece(head: dict[str, Any]) -> Workpiece:
    names = tuple(head["joints"])
    table = _decoded(head["points"]).reshape(-1, 2 + 3 * len(names))
    q, v, a = map(np.ascontiguousarray, np.hsplit(table[:, 2:], 3))
    process = {key: _decoded(head[key]).astype(int) for key in PROCESS_COLUMNS if key in head}
    if any(len(column) != len(table) for column in process.values()):
        raise ValueError("its brushes or coats are not those of its points")
    plan = Trajectory(names, table[:, 0].copy(), q, v, a, table[:, 1] > 0, **process)
    verdict = Verdict.from_dict(head["verdict"])
    return Workpiece(head["plan"], head["inputs"], plan, np.array(head["continuous"]), verdict)


def _line(content: dict[str, Any]) -> str:
    return json.dumps(content) + "\n"


def _encoded(values: Array) -> str:
    """Exact, and far quicker than decimals: the gun's thread does this."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def _decoded(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text, validate=True), "<f8")
