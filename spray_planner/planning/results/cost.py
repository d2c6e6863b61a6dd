"""What one part costs to paint."""

from dataclasses import dataclass

from spray_planner.deposition.figures import FilmFigures
from spray_planner.job.schema import Job


@dataclass(frozen=True)
class PartCost:
    """On a rack, each copy's share. What the job gives no rate for is None."""

    time_s: float
    paint_ml: float
    overspray_ml: float
    """The paint that does not end on the counted area."""
    voc_g: float | None
    paint_cost: float | None
    booth_cost: float | None
    total_cost: float | None
    """The sum of those of the two that are known."""

    @classmethod
    def of(cls, job: Job, figures: FilmFigures) -> "PartCost":
        count = parts_per_cycle(job)
        time_s, paint_ml = figures.time_s / count, figures.paint_ml / count
        voc_g, paint, booth = (
            None if rate is None else rate * amount
            for rate, amount in (
                (job.paint.voc_g_l, paint_ml / 1000),
                (job.cost.paint_per_litre, paint_ml / 1000),
                (job.cost.booth_per_hour, time_s / 3600),
            )
        )
        total = None if paint is None and booth is None else (paint or 0) + (booth or 0)
        overspray_ml = paint_ml * (1 - figures.transfer_efficiency)
        return cls(time_s, paint_ml, overspray_ml, voc_g, paint, booth, total)


def parts_per_cycle(job: Job) -> int:
    return max(len(job.part.copies), 1)


def has_rates(job: Job) -> bool:
    rates = job.paint.voc_g_l, job.cost.paint_per_litre, job.cost.booth_per_hour
    return any(rate is not None for rate in rates)
