"""Where the gun sprayed from, and for how long: the table beside a run's record."""

from pathlib import Path

import numpy as np

from spray_planner.arrays import lengths, poses_from, quaternions_of
from spray_planner.deposition.motion import Sprays
from spray_planner.errors import InputError, reading
from spray_planner.files.tables import read_table

_COLUMNS = ("dwell_s", "x", "y", "z", "qx", "qy", "qz", "qw")


def sprays_file(record: Path) -> Path:
    return record.with_suffix(".sprays.csv")


def sprays_text(sprays: Sprays) -> str:
    """In the plan's frame, m."""
    poses = np.hstack([sprays.poses[:, :3, 3], quaternions_of(sprays.poses)]).round(4) + 0.0
    has_brush = bool(sprays.brush.any())
    rows = (
        f"{dwell_s:.6f},{','.join(map(str, pose))}{f',{brush}' * has_brush}"
        for dwell_s, pose, brush in zip(sprays.dwell_s, poses.tolist(), sprays.brush, strict=True)
    )
    return "\n".join([",".join(_COLUMNS + ("brush",) * has_brush), *rows, ""])


def read_sprays(file: Path) -> Sprays:
    with reading(file):
        table = read_table(file, decimal=("point", None))
        if table.titles in (_COLUMNS, (*_COLUMNS, "brush")):
            brush = table.numbers(len(_COLUMNS)) if table.titles != _COLUMNS else 0
            values = np.column_stack([table.numbers(k) for k in range(len(_COLUMNS))])
            if values[:, 0].min() >= 0 and lengths(values[:, 4:]).min() > 0.5:
                poses = poses_from(values[:, 1:4], values[:, 4:])
                return Sprays(poses, values[:, 0].copy(), np.full(len(poses), brush).astype(int))
        raise InputError(f"{file} is not as the node writes it.", code="table.columns")
