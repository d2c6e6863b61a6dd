"""The files of the job with what was learned: the booth's, and this part's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from spray_planner.arrays import Array, transformed
from spray_planner.deposition.correction import MOST_CENTRES
from spray_planner.deposition.gun.departures import SLOTS, Departures
from spray_planner.files.yaml_edit import nodes, with_value
from spray_planner.files.yaml_file import yaml_text
from spray_planner.job.edit import edited_job
from spray_planner.job.load import FORMAT
from spray_planner.job.provenance import describe_pattern
from spray_planner.job.schema import Job
from spray_planner.job.settings.departures import BOOTH_PARAMETERS, DepartureSettings
from spray_planner.learning.findings import findings
from spray_planner.learning.fit import BoothFit
from spray_planner.learning.learner import Learned
from spray_planner.learning.strokes import keeping_keys
from spray_planner.outputs.gauge_table import GaugedPoint, gauged_text
from spray_planner.outputs.motion_tables import planned_path_csv
from spray_planner.path.placing import part_pose


def learned_job(
    job: Job, learned: Learned, source: Path, target: Path, overrides: Mapping[str, Any]
) -> dict[str, str]:
    """The text of each file to write beside `target`, by name. `source` is the job's own file."""
    fit, trial = learned.fit, learned.first
    to_mesh = np.linalg.inv(part_pose(job))
    booth, readings = f"{target.stem}_booth.yaml", f"{target.stem}_gauged.csv"
    files = {booth: _booth_text(job, fit), readings: gauged_text(_gauged_points(fit, to_mesh))}
    own: dict[str, Any] = {"file": booth, "readings": readings}
    own |= {
        "shift": _rounded(fit.departures.shift),
        "uncertainty": round(fit.over_area.uncertainty, 3),
    }
    if job.part.link:  # it is in a frame that turns with the part
        own["drift"] = _rounded(fit.departures.drift)
    earlier = trial.film_model.scene.correction
    correction = (
        earlier.joined(fit.correction) if earlier and fit.correction else earlier or fit.correction
    )
    if correction:
        own["correction"] = f"{target.stem}_correction.csv"
        files[own["correction"]] = correction.strongest(MOST_CENTRES).moved(to_mesh).text()

    changes = {key: value for key, value in overrides.items() if not key.startswith("departures")}
    if not trial.on_jobs_path:
        table = target.with_name(f"{target.stem}_path.csv")
        files[table.name] = planned_path_csv(trial.tool, job)
        changes |= {"path.file": str(table.absolute()), **keeping_keys(job, learned)}
    changes |= _brush_departures(job, fit)
    text = edited_job(source, changes, target.parent)
    # The job's own keys would hide the booth file's.
    stated = {key for key, _ in nodes(yaml.compose(text, yaml.SafeLoader))}
    hiding = [key for key in DepartureSettings.model_fields if f"departures.{key}" in stated]
    for key, value in (dict.fromkeys(hiding) | own).items():
        text = with_value(text, f"departures.{key}", value)
    return {target.name: text, **files}


def _brush_departures(job: Job, fit: BoothFit) -> dict[str, Any]:
    """The keys that each brush needs of its own: those that were fitted for it, and those that it
    states already, which would hide the booth file's."""
    changes: dict[str, Any] = {}
    for brush in job.brush_table[1:]:
        keys, step = [*job.brushes[brush.name].departures.model_dump(exclude_none=True)], fit.step
        if own := fit.brushes.get(brush.number):
            keys, step = ["gain", "fan", *keys], np.r_[own.step, step[len(own.step) :]]
        before = Departures.of(brush.departures)
        found = before.stepped(before.bounded(step))
        changes |= {f"{brush.key}.departures.{key}": _rounded(getattr(found, key)) for key in keys}
    return changes


def _booth_text(job: Job, fit: BoothFit) -> str:
    keys = [key for key in SLOTS if key != "shift" and not (key == "drift" and job.part.link)]
    departures = {key: _rounded(getattr(fit.departures, key)) for key in keys}
    covariance = fit.covariance[np.tril_indices(BOOTH_PARAMETERS)]
    departures["gun"] = describe_pattern(job.gun)
    departures["covariance"] = [float(f"{each:.5g}") for each in covariance]
    remarks = [
        f"Written by spray-planner learn, from {np.sum(~fit.stray)} gauged places.",
        "Any job with this gun, paint and booth can use it through departures.file.",
        *findings(fit),
    ]
    head = "".join(f"# {line}\n" for line in remarks)
    return head + yaml_text({"format": FORMAT, "departures": departures})


def _gauged_points(fit: BoothFit, to_mesh: Array) -> list[GaugedPoint]:
    data, turn = fit.data, to_mesh[:3, :3].T
    places = np.hstack([transformed(to_mesh, fit.places.points), fit.places.normals @ turn])
    films_um = np.column_stack([data.film_um, fit.places.film_um, fit.after_um]).round(2)
    values = np.hstack([places.round(6) + 0.0, films_um]).tolist()
    rows = zip(data.part.tolist(), data.labels.tolist(), values, fit.stray.tolist(), strict=True)
    # A label starts with a word of ours, so no spreadsheet takes it for a formula.
    return [GaugedPoint(part + 1, label, int(stray), *own) for part, label, own, stray in rows]


def _rounded(value: Any) -> Any:
    return (np.round(value, 5) + 0.0).tolist()
