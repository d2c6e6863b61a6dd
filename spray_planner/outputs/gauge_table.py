"""The gauged points of a part, as `learn` keeps them for the report."""

import csv
import io
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from pydantic import PositiveFloat, TypeAdapter, ValidationError

from spray_planner.capacity import MAX_READINGS
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.files.text import read_text
from spray_planner.outputs.motion_tables import csv_text


@dataclass(frozen=True)
class GaugedPoint:
    """Its place and normal are in the frame that `part.pose` places, m."""

    part: int
    """Counted from 1, in the order in which the parts were given."""
    point: str
    stray: int
    """1 if it was left out of the fit."""
    part_x: float
    part_y: float
    part_z: float
    part_nx: float
    part_ny: float
    part_nz: float
    measured_um: float
    predicted_um: PositiveFloat
    """By the model as it was before."""
    learned_um: PositiveFloat
    """By the learned model, fitted without the readings at this place."""


_COLUMNS = [each.name for each in fields(GaugedPoint)]


def gauged_text(points: list[GaugedPoint]) -> str:
    return csv_text(_COLUMNS, map(astuple, points))


def read_gauged_points(file: Path) -> list[GaugedPoint]:
    reader, points = csv.DictReader(io.StringIO(read_text(file))), []
    adapter = TypeAdapter(GaugedPoint)
    try:
        for row in reader:
            points.append(adapter.validate_python(row))
            if len(points) > MAX_READINGS:
                break
        else:
            return points
    except (ValidationError, csv.Error):
        pass
    raise InputError(
        f"{file}, line {reader.line_num}: this is not a table as `spray-planner learn` writes it, "
        f"with the columns {','.join(_COLUMNS)}. Learn again, or remove departures.readings.",
        code="table.columns",
        where=Location(file, reader.line_num, "departures.readings"),
    )
