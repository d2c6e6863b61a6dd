"""A motion as tables. In joints.csv and tool.csv, every number reads back as it was checked."""

import csv
import io
from collections.abc import Iterable, Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.job.schema import Job
from spray_planner.path.placing import base_frame
from spray_planner.path.readers.table import path_text
from spray_planner.path.taught import TaughtPath
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import stroke_numbers
from spray_planner.trajectory.tool import ToolMotion

TOOL_COLUMNS = ["x", "y", "z", "qx", "qy", "qz", "qw", "speed"]


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def joint_columns(names: Iterable[str]) -> list[str]:
    """The columns of joints.csv that follow `t` and `gun`."""
    return [name + suffix for name in names for suffix in ("", "_vel", "_acc")]


def joints_csv(joints: Trajectory) -> str:
    states = np.stack([joints.position, joints.velocity, joints.acceleration], axis=2)
    return _timed(joint_columns(joints.names), joints, states.reshape(len(states), -1))


def tool_csv(tool: ToolMotion) -> str:
    values = np.column_stack([tool.xyz, tool.quat_xyzw, tool.speed_m_s])
    header, *lines = _timed(TOOL_COLUMNS, tool, values).splitlines()
    cells = ["stroke", *stroke_numbers(tool).tolist()]
    return "".join(f"{line},{cell}\n" for line, cell in zip([header, *lines], cells, strict=True))


def planned_path_csv(tool: ToolMotion, job: Job) -> str:
    """The poses without their times, as a path to plan again."""
    path = TaughtPath(tool.xyz, tool.quat_xyzw, tool.gun, stroke=stroke_numbers(tool))
    return path_text(path, base_frame(job))


def _timed(columns: list[str], motion: Trajectory | ToolMotion, values: Array) -> str:
    rows = zip(motion.time_s.tolist(), motion.gun.tolist(), (values + 0.0).tolist(), strict=True)
    lines = (f"{t!r},{gun:d},{','.join(map(repr, row))}\n" for t, gun, row in rows)
    return csv_text(["t", "gun", *columns], ()) + "".join(lines)
