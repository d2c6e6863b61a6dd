"""The job's `paint` keys."""

from spray_planner.job.settings.base import Settings


class PaintSettings(Settings):
    name: str | None = None
    """The paint's name, for the report."""
