"""The job's `cost` keys."""

from spray_planner.job.settings.base import NonNegative, Settings


class CostSettings(Settings):
    paint_per_litre: NonNegative | None = None
    """The price of the paint as it is sprayed, in any one currency."""
    booth_per_hour: NonNegative | None = None
    """What an hour of the booth and its robot costs, in the same currency."""
