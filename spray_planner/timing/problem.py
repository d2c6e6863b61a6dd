"""All that a path's timing is found from."""

from dataclasses import dataclass, replace
from typing import Literal

from spray_planner.arrays import Array
from spray_planner.job.schema import Job
from spray_planner.job.settings.film import FilmSettings
from spray_planner.job.shop import ShopLimits
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import FilmResponse


@dataclass(frozen=True)
class TimingGoal:
    """What the job asks of the timing. The fields are the job's keys of the same names."""

    film: FilmSettings
    objective: Literal["min_variation", "min_time", "constant_speed"]
    std_tolerance: float
    max_time: float | None
    max_points: int | None
    trigger: Literal["auto", "taught", "always"]
    min_open_time: float
    min_shut_time: float
    flow: tuple[str, float] | None
    """The key that sets the gun's strength, and its value, for a refusal to suggest another."""
    shop: ShopLimits

    @classmethod
    def of(cls, job: Job, shop: ShopLimits | None = None) -> "TimingGoal":
        """By default, with the shop's limits that the job states."""
        gun = job.gun
        flows = (("gun.peak_um_s", gun.peak_um_s), ("gun.flow_ml_min", gun.flow_ml_min))
        flow = next(((key, value) for key, value in flows if value), None)
        demands = job.film, job.objective, job.std_tolerance, job.max_time, job.limits.max_points
        valve = gun.trigger, gun.min_open_time, gun.min_shut_time
        return cls(*demands, *valve, flow, shop or ShopLimits.stated(job.limits))

    def relaxed(self) -> "TimingGoal":
        """With no demand but an even film of the usual thickness."""
        film = FilmSettings(
            target_um=self.film.reference_um, coatable_share=self.film.coatable_share
        )
        if film.target_um is None:
            return replace(self, film=film, max_time=None, objective="min_time")
        return replace(self, film=film, max_time=None, objective="min_variation")


@dataclass(frozen=True, eq=False)
class TimingProblem:
    goal: TimingGoal
    response: FilmResponse
    constraints: PathConstraints
    fastest: Array
    """The coefficients of the fastest traversal within `constraints`."""
    step_m: float
    """A length of path that resolves the pattern."""
    most_open_s: float | None = None
    """A bound on the time with the gun open, and so on the paint."""
    gun: Array | None = None
    """The pieces on which an earlier round left the gun open; the search goes on from there."""
