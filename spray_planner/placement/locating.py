"""Find the part's pose from touched points, or say why they are not of this part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from spray_planner.arrays import Array, lengths, transformed, unit
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.units import LENGTH_M
from spray_planner.part.part import Part
from spray_planner.placement.faces import Faces
from spray_planner.placement.registration import (
    Registrar,
    Registration,
    rigid_fit,
    spread_m,
)
from spray_planner.placement.touched import Touched

_GOOD_M, _MOST_M = 0.002, 0.005  # the residual's rms, on a part up to a metre
_TOUCH_M = 0.0003  # no touch is better
_ALIKE = 1.5  # times the least residual
_FAR = 0.3  # of the part's size: points that are not named cannot find it from farther
_LARGE_TURN_DEG, _FLIP_DEG = 20.0, 120.0
_UNITS = {name: LENGTH_M[name] for name in ("in", "cm", "mm")}
_MOST_SUSPECTS = 30


@dataclass(frozen=True, eq=False)
class Locator:
    part: Part
    """Where the job has it."""
    pose: Array
    """`part.pose`, 4×4."""
    touched: Touched
    tip_m: float = 0.0

    def locate(self, warnings: list[Diagnostic]) -> Registration:
        """It adds to `warnings`."""
        touched, named = self.touched, int(self.touched.named.sum())
        if len(touched.points) < max(3, 6 - 2 * named):
            raise self._refusal(
                f"has {len(touched.points)} points, {named} of them named. Touch three or more "
                "named places, or six or more anywhere on the surface."
            )
        self._require_named_unit()
        self._require_unit()
        alike = self._best_fits()
        best = alike[0]
        if not self._is_sound(best) or best.turn_deg > _FLIP_DEG:
            self._require_unmirrored(best)
        if not self._is_sound(best):
            raise self._misfit(best)
        where = Location(touched.file)
        warnings += [Diagnostic("locate.doubtful", text, where) for text in self._doubts(alike)]
        return best

    @cached_property
    def _size_m(self) -> float:
        return float(lengths(np.ptp(self.part.vertices, axis=0)))

    @cached_property
    def _choices(self) -> list[Faces]:
        """The two sides of a thin part fit alike, so the painted one comes first."""
        part, every = self.part, np.ones(len(self.part.faces), bool)
        front = every if part.side is None else unit(part.area_vectors) @ part.side > -0.5
        sets = {each.tobytes(): each for each in (part.to_paint, front | part.to_paint, every)}
        return [Faces(part, each) for each in sets.values()]

    def _fits(self, touched: Touched, search: bool = False) -> list[list[Registration]]:
        """For each choice of faces: one, or with `search` those from many starts."""
        places, named = transformed(self.pose, touched.places), touched.named
        start = rigid_fit(places[named], touched.points[named]) if touched.fixes_pose else np.eye(4)
        choices = [each for each in self._choices if each.admits(touched.aims @ start[:3, :3])]
        registrars = (
            Registrar(faces, touched.points, places, touched.aims, self.tip_m)
            for faces in choices[: 1 if named.all() else None] or self._choices[-1:]
        )
        search = search and not touched.fixes_pose and self._is_by_part(touched.points)
        return [
            [*each.from_around()] if search else [each.from_start(start)] for each in registrars
        ]

    def _best_fits(self) -> list[Registration]:
        """Those that fit about alike: first by the choice of faces, then by the least move."""
        fits = [
            (rank, fit) for rank, own in enumerate(self._fits(self.touched, True)) for fit in own
        ]
        fits = [each for each in fits if self._is_near(each[1])] or fits
        # With few points to spare, a wrong fit can come out very close by chance.
        most_m = max(_ALIKE * min(fit.rms_m for _, fit in fits), _TOUCH_M)
        alike = [(rank, fit) for rank, fit in fits if fit.rms_m <= most_m]
        # The start that is the job's own pose wins a tie, so rounding moves nothing that is free.
        alike.sort(key=lambda each: (each[0], each[1].travel_m - _GOOD_M * (each[1] is fits[0][1])))
        return [fit for _, fit in alike]

    def _is_sound(self, fit: Registration, most_m: float = _MOST_M) -> bool:
        return self._is_near(fit) and fit.rms_m <= most_m * max(self._size_m, 1.0) ** 0.5

    def _is_near(self, fit: Registration) -> bool:
        return self.touched.named.sum() >= 3 or fit.travel_m < _FAR * self._size_m

    def _is_by_part(self, points: Array) -> bool:
        low, high = self.part.vertices.min(axis=0), self.part.vertices.max(axis=0)
        away_m = lengths(points - np.clip(points, low, high))
        return bool(np.median(away_m) < _FAR * self._size_m and spread_m(points) < self._size_m)

    def _require_named_unit(self) -> None:
        touched, named = self.touched, self.touched.named
        if named.sum() < 2 or not (meant_m := spread_m(touched.places[named])):
            return
        ratio = spread_m(touched.points[named]) / meant_m
        for name, factor in _UNITS.items():
            if abs(ratio * factor - 1) < 0.15:
                raise self._wrong_unit(name)
            if abs(ratio / factor - 1) < 0.15:
                raise self._refusal(
                    f"has its named places in {name}, it seems. Give them in metres, or put the "
                    f"unit in their titles, as in 'part_x ({name})'.",
                    code="locate.unit",
                )

    def _require_unit(self) -> None:
        points = self.touched.points
        anywhere = self.touched.fixes_pose and spread_m(points) < self._size_m
        if not (anywhere or self._is_by_part(points)):
            for name in (n for n, factor in _UNITS.items() if self._is_by_part(factor * points)):
                raise self._wrong_unit(name)

    def _wrong_unit(self, name: str) -> InputError:
        return self._refusal(
            f"fits the part if its x, y and z are in {name}. Give --position-unit {name}, or put "
            "the unit in the header.",
            code="locate.unit",
        )

    def _require_unmirrored(self, best: Registration) -> None:
        """Points in one plane fit a mirror image as well, but only with the part turned over."""
        touched = self.touched
        for name, mirror in _mirrors():
            mirrored = replace(touched, points=touched.points @ mirror, aims=touched.aims @ mirror)
            for [fit] in self._fits(mirrored):
                as_posed = fit.turn_deg < _LARGE_TURN_DEG
                better = not self._is_sound(best) and fit.rms_m < best.rms_m / 3
                by_shape = touched.fixes_pose and better
                if self._is_sound(fit) and (by_shape or as_posed):
                    how = "" if by_shape else f" They fit {name}."
                    raise self._refusal(
                        f"is a mirror image of the part.{how} Check the sign and the order of the "
                        "axes, the order of the named places, and whether the mesh is of the "
                        "other hand. If the part does lie turned over, turn part.pose first.",
                        code="locate.mirrored",
                    )

    def _misfit(self, fit: Registration) -> InputError:
        if not self._is_near(fit):
            return self._refusal(
                "lies too far from part.pose for points that are not named. Bring part.pose "
                "within a few centimetres, or name three places with part_x, part_y and part_z."
            )
        worst = int(fit.miss_m.argmax())
        farthest = f"{self.touched.labels[worst]} by {1e3 * fit.miss_m[worst]:.0f} mm"
        return self._refusal(
            f"does not fit the part: the points miss it by {1e3 * fit.rms_m:.0f} mm rms, and "
            f"{self._culprit(fit) or farthest}. Check the points, their frame, robot.tcp and "
            "part.scale."
        )

    def _culprit(self, whole: Registration) -> str:
        """The one point without which the rest fit, if there is such a one."""
        touched, good = self.touched, []
        for k in np.argsort(-whole.miss_m)[:_MOST_SUSPECTS]:
            keys = "points", "places", "aims"
            rest = replace(touched, **{key: np.delete(getattr(touched, key), k, 0) for key in keys})
            if any(fit.spare and self._is_sound(fit, _GOOD_M / 2) for [fit] in self._fits(rest)):
                good.append(touched.labels[k])
        return f"would fit without {good[0]}" if len(good) == 1 else ""

    def _doubts(self, alike: list[Registration]) -> Iterator[str]:
        best = alike[0]
        if not self._is_sound(best, _GOOD_M):
            worst = int(best.miss_m.argmax())
            yield (
                f"The points fit loosely: {self.touched.labels[worst]} misses by "
                f"{1e3 * best.miss_m[worst]:.1f} mm. Touch it again, and check robot.tcp."
            )
        if not best.spare:
            yield (
                "The points only just fix the pose, so a wrong one would not show in the "
                "residual. Touch two or three more."
            )
        if (error_m := best.magnification * max(best.rms_m, _TOUCH_M)) > _GOOD_M:
            yield (
                f"The points fix one direction only weakly, to about ±{1e3 * error_m:.0f} mm. "
                "Touch faces that look more different ways, and farther apart."
            )
        if best.turn_deg > _LARGE_TURN_DEG:
            yield f"The part is turned by {best.turn_deg:.0f}° from the job's pose. Is that so?"
        apart_m = [lengths(fit.places - best.places).max() for fit in alike]
        if others_m := [each for each in apart_m if each > _GOOD_M]:
            yield (
                f"The points fit as well with the part {1e3 * min(others_m):.0f} mm from there. "
                "The painted side and the least move are taken. To be sure, touch more faces, or "
                "name three places."
            )

    def _refusal(self, text: str, code: str | None = None) -> InputError:
        file = self.touched.file
        return InputError(f"{file} {text}", code=code or "locate.points", where=Location(file))


def _mirrors() -> Iterator[tuple[str, Array]]:
    for name, axis in zip("xyz", np.eye(3), strict=True):
        yield f"with the sign of {name} changed", np.diag(1 - 2 * axis)
    for a, b in combinations(range(3), 2):
        swapped = np.eye(3)
        swapped[[a, b]] = swapped[[b, a]]
        yield f"with {'xyz'[a]} and {'xyz'[b]} swapped", swapped
