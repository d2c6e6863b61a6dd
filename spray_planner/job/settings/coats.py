"""The job's `coats` keys."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from spray_planner.job.settings.base import Direction, Positive, Settings

LONGEST_FLASH_S = 7200.0


class CoatPath(Settings):
    file: Path | None = None
    """This coat's own table, program or bag. The job's other `path` keys say how to read it."""
    topic: str | None = None
    """The topic that holds it, in a bag."""
    generate: bool = False
    """Make this coat's path, although the job has one."""


class CoatSettings(Settings):
    target_um: Positive | None = None
    """This coat's mean dry film, µm. Coats without one share the rest of `film.target_um`."""
    flash_s: Annotated[float, Field(ge=0, le=LONGEST_FLASH_S)] | None = None
    """How long each place must dry after this coat before the next one reaches it, s. By default
    the wait that the taught program has there, else 0."""
    stroke_direction: Direction | None = None
    """This coat's `path.stroke_direction`. Where it is that of the coat before, the strokes lie
    between that coat's."""
    brushes: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the brushes from which the planner may choose for this coat. By default all."""
    path: CoatPath = CoatPath()
