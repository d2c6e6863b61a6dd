"""Find the part's pose from touched points, or say why they are not of this part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, unit
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.part.part import Part
from spray_planner.placement.registration import (
    Faces,
    Registration,
    applied,
    register,
    rigid_fit,
)
from spray_planner.placement.touched import Touched

_GOOD_M, _MOST_M = 0.002, 0.005  # the residual's rms, on a part up to a metre
_FAR = 0.3  # of the part's size: points that are not named cannot find it from farther
_LARGE_TURN_DEG, _FLIP_DEG = 20.0, 120.0
_UNITS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254}


@dataclass(frozen=True, eq=False)
class Locator:
    part: Part
    """Where the job has it."""
    pose: Array
    """`part.pose`, 4×4."""
    touched: Touched
    tip_m: float = 0.0

    def locate(self, warnings: list[Diagnostic]) -> Registration:
        touched = self.touched
        named = int(touched.named.sum())
        if len(touched.points) < max(3, 6 - 2 * named):
            raise self._refusal(
                f"has {len(touched.points)} points, {named} of them named. Touch three or more "
                "named places, or six or more anywhere on the surface."
            )
        self._require_unit()
        fits = self._fits(touched)
        best = next((fit for fit in fits if self._is_good(fit)), min(fits, key=lambda f: f.rms_m))
        if not self._is_sound(best) or _turn_deg(best.move) > _FLIP_DEG:
            self._require_unmirrored(best)
        if not self._is_sound(best):
            raise self._misfit(best)
        warnings += self._warnings(best, fits)
        return best

    @cached_property
    def _size_m(self) -> float:
        return float(lengths(np.ptp(self.part.vertices, axis=0)))

    @cached_property
    def _choices(self) -> list[Faces]:
        """The two sides of a thin part fit alike, so the painted one is tried first."""
        part, every = self.part, np.ones(len(self.part.faces), bool)
        front = every if part.side is None else unit(part.area_vectors) @ part.side > -0.5
        sets = {each.tobytes(): each for each in (part.to_paint, front | part.to_paint, every)}
        return [Faces(part, each) for each in sets.values()]

    def _fits(self, touched: Touched) -> list[Registration]:
        places, named = applied(self.pose, touched.places), touched.named
        start = rigid_fit(places[named], touched.points[named]) if touched.fixes_pose else np.eye(4)
        given = touched.points, places, touched.aims, start, self.tip_m
        choices = [each for each in self._choices if each.admits(touched.aims @ start[:3, :3])]
        choices = choices[: 1 if named.all() else None] or self._choices[-1:]
        return [register(faces, *given) for faces in choices]

    def _is_sound(self, fit: Registration, most_m: float = _MOST_M) -> bool:
        near = self.touched.named.sum() >= 3 or self._is_near(fit)
        return near and fit.rms_m <= most_m * max(self._size_m, 1.0) ** 0.5

    def _is_good(self, fit: Registration) -> bool:
        return self._is_sound(fit, _GOOD_M / 2)

    def _is_near(self, fit: Registration) -> bool:
        places = applied(np.linalg.inv(fit.move), self.touched.points)
        return fit.farthest_m(places) < _FAR * self._size_m

    def _require_unit(self) -> None:
        touched, named = self.touched, self.touched.named
        if named.sum() >= 2 and np.ptp(touched.places[named], axis=0).any():
            own, meant = (_spread_m(each[named]) for each in (touched.points, touched.places))
            for name, factor in _UNITS.items():
                if abs(own * factor / meant - 1) < 0.15:
                    raise self._wrong_unit(name)
                if abs(own / (meant * factor) - 1) < 0.15:
                    raise self._refusal(
                        f"has its named places in {name}, it seems. Give them in metres, or put "
                        f"the unit in their titles, as in 'part_x ({name})'.",
                        "locate.unit",
                    )
        low, high = self.part.vertices.min(axis=0), self.part.vertices.max(axis=0)

        def is_by_part(points: Array) -> bool:
            away_m = lengths(points - np.clip(points, low, high))
            return bool(np.median(away_m) < _FAR * self._size_m)

        if _spread_m(touched.points) > self._size_m or not (
            touched.fixes_pose or is_by_part(touched.points)
        ):
            scaled = {name: factor * touched.points for name, factor in _UNITS.items()}
            fitting = [
                n for n, p in scaled.items() if is_by_part(p) and _spread_m(p) < self._size_m
            ]
            for name in sorted(fitting, key=_UNITS.__getitem__)[-1:]:
                raise self._wrong_unit(name)

    def _wrong_unit(self, name: str) -> InputError:
        return self._refusal(
            f"fits the part if its x, y and z are in {name}. Give --position-unit {name}, or put "
            "the unit in the header.",
            "locate.unit",
        )

    def _require_unmirrored(self, best: Registration) -> None:
        """Points in one plane fit a mirror image as well, but only with the part turned over."""
        touched = self.touched
        for name, mirror in _MIRRORS.items():
            mirrored = replace(touched, points=touched.points @ mirror, aims=touched.aims @ mirror)
            for fit in self._fits(mirrored):
                as_posed = _turn_deg(fit.move) < _LARGE_TURN_DEG
                by_shape = (
                    touched.fixes_pose and not self._is_sound(best) and fit.rms_m < best.rms_m / 3
                )
                if self._is_sound(fit) and (by_shape or as_posed):
                    how = f" They fit {name}." if as_posed and not by_shape else ""
                    raise self._refusal(
                        f"is a mirror image of the part.{how} Check the sign and the order of the "
                        "axes, the order of the named places, and whether the mesh is of the "
                        "other hand. If the part does lie turned over, turn part.pose first.",
                        "locate.mirrored",
                    )

    def _misfit(self, fit: Registration) -> InputError:
        worst = int(fit.miss_m.argmax())
        if fit.rms_m <= _MOST_M:
            return self._refusal(
                "lies too far from part.pose for points that are not named. Bring part.pose "
                "within a few centimetres, or name three places with part_x, part_y and part_z."
            )
        farthest = f"{self.touched.labels[worst]} by {1e3 * fit.miss_m[worst]:.0f} mm"
        return self._refusal(
            f"does not fit the part: the points miss it by {1e3 * fit.rms_m:.0f} mm rms, and "
            f"{self._culprit() or farthest}. "
            "Check the points, their frame, robot.tcp and part.scale."
        )

    def _culprit(self) -> str:
        """The one point without which the rest fit, if there is such a one."""
        touched, good = self.touched, []
        if (
            len(touched.points) > 40
            or len(touched.points) + 2 * touched.named.sum() < 8 + 3 * touched.named.any()
        ):
            return ""
        for k, label in enumerate(touched.labels):
            rest = {
                name: np.delete(getattr(touched, name), k, 0)
                for name in ("points", "places", "aims")
            }
            good += [label] * any(map(self._is_good, self._fits(replace(touched, **rest))))
        return f"would fit without {good[0]}" if len(good) == 1 else ""

    def _warnings(self, best: Registration, fits: list[Registration]) -> Iterator[Diagnostic]:
        touched, texts = self.touched, []
        if not self._is_sound(best, _GOOD_M):
            worst = int(best.miss_m.argmax())
            texts.append(
                f"The points fit loosely: {touched.labels[worst]} misses by "
                f"{1e3 * best.miss_m[worst]:.1f} mm. Touch it again, and check robot.tcp."
            )
        if best.equations <= 6 - len(best.free):
            texts.append(
                "The points only just fix the pose, so a wrong one would not show in the "
                "residual. Touch two or three more."
            )
        if (turn_deg := _turn_deg(best.move)) > _LARGE_TURN_DEG:
            texts.append(f"The part is turned by {turn_deg:.0f}° from the job's pose. Is that so?")
        others = [fit for fit in fits if self._is_good(fit)]
        places = applied(np.linalg.inv(best.move), touched.points)
        apart_m = max(
            (lengths(applied(f.move, places) - touched.points).max() for f in others), default=0
        )
        if apart_m > _GOOD_M:
            texts.append(
                "The points are taken to be on the painted side. On the other, they fit with the "
                f"part {1e3 * apart_m:.0f} mm from there."
            )
        yield from (Diagnostic("locate.doubtful", text, Location(touched.file)) for text in texts)

    def _refusal(self, text: str, code: str = "locate.points") -> InputError:
        return InputError(
            f"{self.touched.file} {text}", code=code, where=Location(self.touched.file)
        )


_MIRRORS = {
    **{
        f"with the sign of {a} changed": np.diag(1.0 - 2 * e)
        for a, e in zip("xyz", np.eye(3), strict=True)
    },
    **{
        f"with {'xyz'[a]} and {'xyz'[b]} swapped": np.eye(3)[order]
        for a, b, order in ((0, 1, [1, 0, 2]), (0, 2, [2, 1, 0]), (1, 2, [0, 2, 1]))
    },
}


def _spread_m(points: Array) -> float:
    return float(np.sqrt(np.mean(lengths(points - points.mean(axis=0)) ** 2)))


def _turn_deg(move: Array) -> float:
    return float(np.degrees(Rotation.from_matrix(move[:3, :3]).magnitude()))
