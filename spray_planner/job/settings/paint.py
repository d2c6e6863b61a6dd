"""The job's `paint` keys."""

from spray_planner.job.settings.base import NonNegative, Settings


class PaintSettings(Settings):
    name: str | None = None
    """The paint's name, for the report."""
    voc_g_l: NonNegative | None = None
    """The volatile organic compounds in a litre of the paint as it is sprayed, g."""
