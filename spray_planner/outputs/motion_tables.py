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
from spray_planner.trajectory.waits import between_coats, wait_times

TOOL_COLUMNS = ["x", "y", "z", "qx", "qy", "qz", "qw", "speed"]
PROCESS_COLUMNS = "brush", "coat"
"""The last columns of both tables, each in a job that has such."""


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
    return _timed(joint_columns(joints.names), joints, states.reshape(len(states), -1), {})


def tool_csv(tool: ToolMotion) -> str:
    values = np.column_stack([tool.xyz, tool.quat_xyzw, tool.speed_m_s])
    return _timed(TOOL_COLUMNS, tool, values, {"stroke": stroke_numbers(tool)})


def planned_path(tool: ToolMotion) -> TaughtPath:
    """The poses without their times, as a path to plan again. What lies between two coats is left
    out, as it depends on the times."""
    kept, wait_s = ~between_coats(tool), wait_times(tool)
    wait_s *= kept & np.r_[kept[1:], True]
    if tool.coat is not None:
        wait_s[:-1] *= np.diff(tool.coat) == 0
    return TaughtPath(
        tool.xyz[kept],
        tool.quat_xyzw[kept],
        tool.gun[kept],
        stroke=stroke_numbers(tool)[kept],
        brush=None if tool.brush is None else tool.brush[kept],
        coat=None if tool.coat is None else tool.coat[kept],
        wait_s=wait_s[kept] if wait_s.any() else None,
    )


def planned_path_csv(tool: ToolMotion, job: Job) -> str:
    return path_text(planned_path(tool), base_frame(job))


def _timed(
    columns: list[str], motion: Trajectory | ToolMotion, values: Array, counts: dict[str, Array]
) -> str:
    process = {key: getattr(motion, key) for key in PROCESS_COLUMNS}
    counts = counts | {key: each for key, each in process.items() if each is not None}
    whole = np.array([motion.gun, *counts.values()], int).T.tolist()
    rows = zip(motion.time_s.tolist(), (values + 0.0).tolist(), whole, strict=True)
    lines = (",".join(map(repr, (t, gun, *row, *rest))) + "\n" for t, row, (gun, *rest) in rows)
    return csv_text(["t", "gun", *columns, *counts], ()) + "".join(lines)
