"""The curve of cycle time against variation."""

import numpy as np

from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.planning.planner import Planner
from spray_planner.planning.results.plan import Plan
from spray_planner.progress import Progress


def trade_off(
    planner: Planner, job: Job, count: int, progress: Progress | None = None
) -> list[Plan]:
    """Up to `count` plans, each the most even for its time: from the fastest that meets the job's
    film to the most even of all. The job's own objective and `max_time` are set aside."""
    if job.film.reference_um is None:
        raise InputError(
            "the trade-off needs film.target_um, min_um, or a rule with nominal_um",
            code="job.conflict",
        )

    def plan(objective: str, max_time: float | None = None) -> Plan:
        changes = {"objective": objective, "max_time": max_time, "std_tolerance": 0.0}
        if max_time is None:
            changes["std_tolerance"] = job.std_tolerance
        return planner.plan(job.model_copy(update=changes), progress=progress)

    evenest = plan("min_variation")
    least_s, most_s = plan("min_time").figures.time_s * 1.002, evenest.figures.time_s
    if most_s <= least_s:
        return [evenest]
    times = np.linspace(least_s, most_s, count)[:-1]
    return [*(plan("min_variation", float(time_s)) for time_s in times), evenest]
