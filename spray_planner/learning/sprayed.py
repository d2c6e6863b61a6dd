"""A trial part as the node's record of its run has it."""

import json
from dataclasses import replace
from pathlib import Path

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.text import read_text
from spray_planner.learning.trial import TrialPart
from spray_planner.outputs.sprays_table import read_sprays, sprays_file
from spray_planner.path.brushes import require_brushes

_ALIKE = 0.1  # of the gun's open time


def as_recorded(trial: TrialPart, file: Path) -> TrialPart:
    """With the motion and the gun's edges that were measured, in place of the plan's."""
    try:
        record = json.loads(read_text(file))
        film, plan, share = record["film"], record["plan"], float(record["painted_share"])
        laid_um = film and float(film["mean_um"])
    except (ValueError, TypeError, LookupError):
        raise _refusal(
            file, "is not the record of a run, as the node writes in record_folder"
        ) from None
    if not laid_um:
        raise _refusal(file, "is of a run that laid no paint, or that never ended")
    if record.get("uncertain"):
        raise _refusal(
            file, "says that its film is uncertain, so nothing can be learned from that part"
        )
    if share < 1:
        raise _refusal(
            file, "is of a part that was left half painted. Give the record of its last run"
        )
    identity, where = trial.summary.get("identity"), Location(file)
    if not sprays_file(file).is_file():
        if plan != identity:
            raise _refusal(
                file,
                f"is of plan {plan}, not {identity}, and {sprays_file(file).name} is not beside it",
            )
        factor = laid_um / trial.summary["plan"]["mean_um"]
        text = (
            f"{sprays_file(file).name} is not beside the record, so the plan's motion is used, "
            f"with {factor:.1%} of its paint, as the record has it."
        )
        sprays = trial.sprays._replace(dwell_s=factor * trial.sprays.dwell_s)
        return replace(
            trial,
            sprays=sprays,
            warnings=(*trial.warnings, Diagnostic("gauge.record", text, where)),
        )
    sprays = read_sprays(sprays_file(file))
    require_brushes(sprays.brush, trial.film_model.numbers, str(sprays_file(file)))
    if plan != identity and abs(sprays.dwell_s.sum() / trial.sprays.dwell_s.sum() - 1) > _ALIKE:
        raise _refusal(file, f"is of plan {plan}, which is not like plan {identity}")
    return replace(trial, sprays=sprays)


def _refusal(file: Path, why: str) -> InputError:
    return InputError(f"{file} {why}.", code="gauge.record", where=Location(file))
