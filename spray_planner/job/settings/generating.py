"""The keys that have the planner make the path."""

from spray_planner.job.settings.base import Direction, Settings


class GeneratingKeys(Settings):
    generate: bool = False
    """No path is given: make one for the painted faces, and move it by up to a quarter of the
    stand-off and 25°, unless `max_shift` or `max_tilt_deg` is given. With 0 it is not moved."""
    stroke_direction: Direction | None = None
    """Generated strokes run along this vector, where the surface lets them. It is in the frame of
    the path, not of the mesh. By default, each face gets the direction that paints it best."""
