"""The keys that have the planner make the path."""

from spray_planner.job.settings.base import Settings


class GeneratingKeys(Settings):
    generate: bool = False
    """No path is given: make one for the painted faces, and move it by up to a quarter of the
    stand-off and 25°, unless `max_shift` or `max_tilt_deg` is given. With 0 it is not moved."""
