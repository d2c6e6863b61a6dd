"""The job's `film` keys."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from spray_planner.arrays import Array
from spray_planner.job.settings.base import NonNegative, Positive, Settings


class FilmSettings(Settings):
    target_um: Positive | None = None
    """The mean dry film, µm, of all coats together. By default, the sum of the coats' own."""
    min_um: NonNegative | None = None
    """The least film on every point that the path can coat, µm."""
    max_um: Positive | None = None
    """The most film on any point, µm."""
    max_wet_um: Positive | None = None
    """The most wet film of one coat on any point, µm: its dry film over `gun.solids`."""
    rule: Literal["90/10", "80/20"] | None = None
    """`90/10`: 90% of the coatable area at or above `nominal_um`, and none under 0.9 of it.
    `80/20`: the mean and 80% of that area at or above it, and none under 0.8 of it."""
    nominal_um: Positive | None = None
    """The nominal film of `rule`, µm."""
    coatable_share: Annotated[float, Field(gt=0, lt=1)] = 0.1
    """A point can be coated if, at constant speed, it gets this share of the mean film."""

    @model_validator(mode="after")
    def _consistent(self) -> "FilmSettings":
        if (self.rule is None) != (self.nominal_um is None):
            raise ValueError("rule and nominal_um go together: give both or neither")
        if self.max_um is not None:
            for key in ("min_um", "target_um", "nominal_um"):
                if (getattr(self, key) or 0) >= self.max_um:
                    raise ValueError(f"{key} must be less than max_um")
        if self.target_um is not None and (self.min_um or 0) >= self.target_um:
            raise ValueError("min_um must be less than target_um")
        return self

    @property
    def judges_places(self) -> bool:
        """Whether thin or thick places count, by a window or a rule, and not only the mean."""
        return bool(self.min_um or self.max_um or self.rule)

    @property
    def reference_um(self) -> float | None:
        """The thickness to aim at, or None where the job asks for no paint in particular."""
        least = max(self.min_um or 0, self.nominal_um or 0)
        if self.target_um or not least:
            return self.target_um
        return (least + self.max_um) / 2 if self.max_um else least

    @property
    def guard(self) -> float:
        """The share by which the window is drawn in at either end."""
        return 0.0

    def guarded(self, uncertainty: float) -> "FilmSettings":
        """What the model's film must meet, for real paint within this share of it to pass."""
        nominal_um = self.nominal_um and self.nominal_um * (1 + uncertainty)
        return self._derived(nominal_um=nominal_um, uncertainty=uncertainty)

    @property
    def own_window(self) -> tuple[Array, Array] | None:
        """Each sample's least and most film, µm, where that takes the place of the keys'."""
        return None

    def within(self, low_um: Array, high_um: Array) -> "FilmSettings":
        """The same, with this window for each sample of the surface."""
        return self._derived(window_um=(low_um, high_um))

    def _derived(self, **changes: Any) -> "FilmSettings":
        return _DerivedFilm.model_construct(**dict(self) | changes)


class _DerivedFilm(FilmSettings):
    uncertainty: float = 0.0
    window_um: Any = None

    @property
    def own_window(self) -> tuple[Array, Array] | None:
        return self.window_um

    @property
    def guard(self) -> float:
        return self.uncertainty
