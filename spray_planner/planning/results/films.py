"""A plan's films on the samples of the part, and which of the part's area they are judged on."""

from dataclasses import dataclass

from spray_planner.arrays import Array
from spray_planner.deposition.scene import Scene


@dataclass(frozen=True, eq=False)
class Films:
    """Dry film, µm, and masks, each with one entry per sample of the film model's surface."""

    planned_um: Array
    constant_speed_um: Array
    bound_um: Array | None
    """The most even film that any timing could lay, with only the speed limited."""
    counted: Array
    """The samples that the figures cover."""
    coatable: Array
    """The counted samples that the path can coat; the film window holds for these."""
    shadowed: Array
    """The samples that the part hides from some of the spray aimed at them."""
    hidden: Array
    """The selected samples that are sealed in the part."""
    unjudged: Array
    """The visible samples in a region's margin."""

    @property
    def uncoatable(self) -> Array:
        return self.counted & ~self.coatable


@dataclass(frozen=True)
class Areas:
    """In m². `counted`, `left_out`, `ignored` and `unjudged` add up to `part`."""

    part: float
    counted: float
    """What the figures and the checks cover."""
    uncoatable: float
    """Of that, what the path cannot coat."""
    left_out: float
    """What is hidden, is a hollow section's inner wall, or gets no spray in a job that does not
    say which faces count."""
    hidden: float
    """Of that, what is sealed in the part."""
    ignored: float
    """What is not to be painted: by `part.facing`, or as a region that is ignored or kept clear."""
    clear: float
    """Of that, what is checked to stay clear."""
    unjudged: float
    """What lies in a region's margin. It is painted, and nothing is asked of its film."""

    @classmethod
    def of(cls, scene: Scene, films: Films) -> "Areas":
        surface, part_m2 = scene.surface, float(scene.part.face_areas_m2.sum())

        def area_m2(flags: Array) -> float:
            return float(surface.area_m2 @ flags)

        return cls(
            part=part_m2,
            counted=area_m2(films.counted),
            uncoatable=area_m2(films.uncoatable),
            left_out=area_m2(surface.selected & ~films.counted & ~films.unjudged),
            hidden=area_m2(films.hidden),
            ignored=round(part_m2 - area_m2(surface.selected), 12) + 0.0,
            clear=area_m2(surface.clear),
            unjudged=area_m2(films.unjudged),
        )
