"""The limits that a paint shop puts on strokes: a gun spits at each trigger, and a crawl sags."""

from dataclasses import dataclass

from spray_planner.job.settings.limits import LimitSettings

_SPEED_RATIO = 4.0
_BURST_WIDTHS = 2 / 3
_RUN_UP_STANDOFFS = 0.25
_RUN_UP_SPARE = 1.1


@dataclass(frozen=True)
class ShopLimits:
    """The job's `limits` of the same names. By default none holds."""

    speed_ratio: float | None = None
    min_burst_m: float = 0.0
    run_up_m: float = 0.0

    @classmethod
    def stated(cls, limits: LimitSettings) -> "ShopLimits":
        """Only those that the job gives, as for a taught path."""
        return cls(limits.spray_speed_ratio, limits.min_burst or 0.0, limits.run_up or 0.0)

    @classmethod
    def with_defaults(
        cls, limits: LimitSettings, fan_width_m: float, standoff_m: float
    ) -> "ShopLimits":
        """For a generated path."""
        return cls(
            limits.spray_speed_ratio or _SPEED_RATIO,
            round(_BURST_WIDTHS * fan_width_m, 3) if limits.min_burst is None else limits.min_burst,
            round(_RUN_UP_STANDOFFS * standoff_m, 3) if limits.run_up is None else limits.run_up,
        )

    @property
    def by_key(self) -> dict[str, float | None]:
        """Under their names in the job's `limits`."""
        return {
            "spray_speed_ratio": self.speed_ratio,
            "min_burst": self.min_burst_m,
            "run_up": self.run_up_m,
        }

    @property
    def laid_run_up_m(self) -> float:
        """What a stroke is given, so that enough is left once the path is smoothed and moved."""
        return _RUN_UP_SPARE * self.run_up_m
