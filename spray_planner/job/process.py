"""A job's brushes and coats, with all that they take from its other keys filled in."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from spray_planner.job.settings.brushes import BrushSettings
from spray_planner.job.settings.coats import CoatSettings
from spray_planner.job.settings.departures import DepartureSettings
from spray_planner.job.settings.film import FilmSettings
from spray_planner.job.settings.gun import GunSettings

MOST_BRUSHES, MOST_COATS = 64, 20
_SAME_SUM = 0.002


class Brush(NamedTuple):
    """Number 0, with no name, is the gun as it is."""

    name: str
    number: int
    gun: GunSettings
    departures: DepartureSettings

    @property
    def key(self) -> str:
        """The group of the job that describes it."""
        return f"brushes.{self.name}" if self.number else "gun"


def brush_table(
    gun: GunSettings, departures: DepartureSettings, brushes: Mapping[str, BrushSettings]
) -> Iterator[Brush]:
    """The gun, and then each brush. Raises ValueError for one that cannot be."""
    if len(brushes) > MOST_BRUSHES:
        raise ValueError(f"{len(brushes)} brushes are more than the limit of {MOST_BRUSHES}")
    yield Brush("", 0, gun, departures)
    names: dict[int, str] = {}
    for name, brush in brushes.items():
        if (other := names.setdefault(brush.number, name)) != name:
            raise ValueError(
                f"brushes.{name}.number is {brush.number}, as is that of {other}. Give each brush "
                "its own number"
            )
        try:
            own = brush.on(gun)
        except ValueError as error:
            raise ValueError(f"brushes.{name}: {error}") from None
        stated = brush.departures.model_dump(exclude_none=True)
        yield Brush(name, brush.number, own, departures.model_copy(update=stated))


def coat_targets_um(film: FilmSettings, coats: Mapping[str, CoatSettings]) -> list[float]:
    """Each coat's mean dry film. Raises ValueError where they do not add up to the job's."""
    if len(coats) > MOST_COATS:
        raise ValueError(f"{len(coats)} coats are more than the limit of {MOST_COATS}")
    stated_um = sum(coat.target_um or 0 for coat in coats.values())
    others = [name for name, coat in coats.items() if coat.target_um is None]
    if not coats:
        return []
    if film.target_um is None:
        raise ValueError(f"coats.{others[0]} needs a target_um, or else the job film.target_um")
    rest_um, slack_um = film.target_um - stated_um, _SAME_SUM * film.target_um
    if others and rest_um <= slack_um:
        raise ValueError(
            f"film.target_um is {film.target_um:g}, and the other coats take {stated_um:g} µm, "
            f"which leaves nothing for coats.{others[0]}"
        )
    if not others and abs(rest_um) > slack_um:
        raise ValueError(
            f"film.target_um is {film.target_um:g}, but the coats add up to {stated_um:g} µm. It "
            "is the film of all coats together: correct it, or leave it out"
        )
    return [coat.target_um or rest_um / len(others) for coat in coats.values()]


def require_known_brushes(
    coats: Mapping[str, CoatSettings], brushes: Mapping[str, BrushSettings]
) -> None:
    for name, coat in coats.items():
        for brush in set(coat.brushes or ()) - set(brushes):
            known = f"They are {', '.join(brushes)}" if brushes else "It has none"
            raise ValueError(
                f"coats.{name}.brushes names '{brush}', which is not one of the job's. {known}"
            )
