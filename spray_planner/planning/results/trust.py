"""How far a plan's verdict holds for real paint."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from spray_planner.deposition.specification import Check, film_checks
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.provenance import provenance

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan


def guard_band_check(plan: Plan) -> Iterator[Check]:
    """For a job that states its model's uncertainty, and bounds its film."""
    if (share := plan.job.departures.uncertainty) and (checks := _guarded_checks(plan, share)):
        failed = [check for check in checks if not check.met]
        text = (
            f"The film {'does not keep' if failed else 'keeps'} inside its bounds by the model's "
            f"uncertainty of {share:.1%}."
        )
        if failed:
            text += f" With that taken off them: {failed[0].text}"
        yield Check("film.guard_band", text, not failed, (failed or checks)[0].where)


def model_note(plan: Plan) -> Diagnostic:
    """Where the gun's model comes from, and how far off it may be."""
    kind, share = provenance(plan.job), plan.disturbed.uncertainty
    off, where = (
        f"Real film may differ from the model's by about {100 * share:.2g}%",
        Location(key="gun"),
    )
    stated = plan.job.departures.uncertainty is not None
    if not stated and not all(check.met for check in _guarded_checks(plan, share)):
        off += ", which is more than its bounds have to spare"
    if kind == "learned":
        part = "this part" if plan.job.departures.readings else "another part"
        return Diagnostic(
            "gun.learned", f"The gun is learned from readings of {part}. {off}.", where
        )
    cure = "Gauge the first part, and learn from it."
    if kind == "calibrated":
        return Diagnostic(
            "gun.calibrated", f"The gun is calibrated on a plate. {off}. {cure}", where
        )
    return Diagnostic(
        "gun.stand_in", f"The gun is a stand-in, fitted to no readings. {off}. {cure}", where
    )


def _guarded_checks(plan: Plan, share: float) -> list[Check]:
    films, wanted = plan.films, plan.job.film.model_copy(update={"target_um": None})
    return film_checks(
        wanted.guarded(share),
        films.planned_um,
        plan.film_model.surface,
        films.counted,
        films.coatable,
        slack=plan.film_slack,
    )
