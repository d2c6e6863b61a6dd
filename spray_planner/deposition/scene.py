"""The part as paint meets it: its samples, and what casts shadows on them. It knows no gun."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.correction import Correction
from spray_planner.deposition.tiles import tiled
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.part.part import NO_REGION, Part
from spray_planner.part.rays import RayCaster
from spray_planner.part.sampling import sample_surface
from spray_planner.part.sight import buried, in_sight, is_open

_SAMPLES_PER_WIDTH = 12
_FEWEST_SAMPLES = 25_000  # a dry speck of 1 in 10,000 already shows in the third decimal of cv
_PLENTY_OF_SAMPLES = 250_000  # a small region must not ask that much of all the ignored rest
_FLAWS = 0.02  # of the area
_HOLLOW_M = 0.1  # no gun fits into a narrower gap
_WALL_SHARE, _WALL_OPEN = 0.1, 1 / 3  # of the side's area, and of the wall's own
_WALL_PROBES = 1000
_REGION_PROBES = 50  # nearly always enough to find that a region is in sight


def default_spacing_m(part: Part, pattern_width_m: float) -> float:
    """A distance between samples that resolves both the pattern and the part."""
    painted_m2, sampled_m2 = (
        part.face_areas_m2[faces].sum() for faces in (part.to_paint, part.sampled)
    )
    for_small_part = np.sqrt(max(painted_m2 / _FEWEST_SAMPLES, sampled_m2 / _PLENTY_OF_SAMPLES))
    return min(pattern_width_m / _SAMPLES_PER_WIDTH, float(for_small_part))


class Scene:
    """`occluders` is what else casts shadows. It and `correction` are in the part's frame. Flags
    are by sample."""

    def __init__(
        self,
        part: Part,
        spacing_m: float,
        occluders: Part | None = None,
        correction: Correction | None = None,
    ) -> None:
        self.part, self.occluders, self.correction = part, occluders, correction
        self.surface = sample_surface(part, spacing_m)
        if correction:
            factor = correction.factor(self.surface.points, self.surface.normals)
            self.surface = replace(self.surface, correction=factor)
        self.tiles = tiled(self.surface)
        self.rays = RayCaster(part)
        """Against the part alone."""
        self._searched, self._in_sight = np.zeros((2, len(self.surface.points)), bool)
        self._require_regions_in_sight()

    def making_up(self, factor: Array) -> "Scene":
        """The same, for a coat whose target on each sample is multiplied by this."""
        scene = copy(self)
        scene.surface = replace(self.surface, make_up=factor)
        return scene

    @cached_property
    def shadow_rays(self) -> RayCaster:
        """Against the part and the occluders."""
        return self.rays if self.occluders is None else RayCaster(self.part, self.occluders)

    def hidden(self, dry: Array) -> Array:
        """Of the `dry` samples, those that are sealed in: inside another body, or in a cavity.

        A sample that gets paint is visible, so only the others need a search.
        """
        surface, new = self.surface, np.flatnonzero(dry & ~self._searched)
        if len(new):
            self._in_sight[new] = in_sight(self.rays, surface.ray_starts[new], surface.normals[new])
            self._searched[new] = True
        return dry & ~self._in_sight

    @cached_property
    def inner_wall(self) -> Array:
        """The far wall of a narrow hollow section. It looks along `part.facing` too, but lies
        behind the side that is meant. A ledge or an open channel is none, nor is any region."""
        surface, side = self.surface, self.part.side
        wall = np.zeros(len(surface.points), bool)
        if side is None:
            return wall

        def covered(at: Array) -> Array:
            starts = surface.ray_starts[at]
            return at[self.rays.blocked(starts, starts + _HOLLOW_M * side)]

        chosen, area_m2 = np.flatnonzero(surface.region == NO_REGION), surface.area_m2
        probes = chosen[:: len(chosen) // _WALL_PROBES + 1]
        if area_m2[under := covered(probes)].sum() > _WALL_SHARE * area_m2[probes].sum():
            seen = is_open(self.rays, surface.ray_starts[under], surface.normals[under])
            wall[covered(chosen)] = area_m2[under] @ seen < _WALL_OPEN * area_m2[under].sum()
        return wall

    def counted(self, film_um: Array) -> Array:
        """The samples that the figures of this film cover. Of those to paint, they are the wet
        ones, and the visible ones that `part.facing` or a region asks for."""
        surface, wet = self.surface, film_um > 0
        asked_for = (surface.region != NO_REGION) | (self.part.painted is not None)
        counted = surface.to_paint & (asked_for | wet) & ~self.inner_wall
        hidden = self.hidden(counted & ~wet)
        if surface.area_m2 @ hidden < _FLAWS * (surface.area_m2 @ counted):
            # What lies under a scan's folds or an open shell may be real surface. Unless it is
            # inside a closed solid, it counts as dry, so that the figures err on the safe side.
            at = np.flatnonzero(hidden)
            hidden[at] = buried(self.rays, surface.ray_starts[at], surface.normals[at])
        return counted & ~hidden

    def _require_regions_in_sight(self) -> None:
        for index, region in enumerate(self.surface.regions):
            inside = self.surface.region == index
            few = inside & (np.cumsum(inside) % (inside.sum() // _REGION_PROBES + 1) == 0)
            if all(self.hidden(some)[some].all() for some in (few, inside)):
                key = f"regions.{region.name}"
                raise InputError(
                    f"{key} takes only faces that are hidden in the part.",
                    code="region.empty",
                    where=Location(key=key),
                    overrides={key: None},
                )
