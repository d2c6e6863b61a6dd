"""The rasters that are worth trying on a face: a few kinds first, and then those near the best."""

import math

from spray_planner.coverage.fan import Fan
from spray_planner.coverage.structure.face import Face
from spray_planner.coverage.structure.pitch import HALF_OVERLAP, Spacing, best_spacings
from spray_planner.coverage.structure.raster import RasterShape

NARROW = 1.0
"""In fan widths: a face up to so wide is a member, an edge or a return."""
_MEMBER_LEANS_DEG = 0.0, 28.0, -28.0, 52.0, -52.0
_FACE_LEANS_DEG = 0.0, 35.0, -35.0
_SMALL_FACE = 12.0  # squared fan widths: a larger face is sprayed square, unless that is blocked
_FACE_LEAN_PRICE, _MEMBER_LEAN_PRICE = 6.0, 1.5  # per squared radian
_MOST_LEAN_DEG = 64.0
_LEAN_STEP_DEG, _SPLAY_STEP_DEG = 12.0, 15.0
_SHIFT_STEP, _OVERHANG_STEP = 0.13, 0.08  # fan widths


def first_shapes(
    face: Face, fan: Fan, stroke_weight: float, least_m: float, blocked: bool
) -> list[RasterShape]:
    """The first is what a painter would do with the face on its own. See `best_spacings`."""
    shapes = []
    for way, field in enumerate(face.fields):
        best, *others = best_spacings(field.width_m, fan, stroke_weight, least_m)
        # Where other faces adjoin, their strokes take over at the edges.
        count = math.ceil(field.width_m / best.pitch_m(field.width_m) - 0.25)
        inset = Spacing(count, -field.width_m / count / 2) if count > 1 else Spacing(1, 0.0)
        leans_deg: tuple[float, ...] = (
            _FACE_LEANS_DEG if blocked or face.area_m2 < _SMALL_FACE * fan.width_m**2 else (0.0,)
        )
        if field.width_m <= NARROW * fan.width_m:
            leans_deg, inset = _MEMBER_LEANS_DEG, Spacing(1, 0.0)
        shapes += [RasterShape(way, each) for each in (best, *others[:1], min([best, *others]))]
        shapes += [RasterShape(way, inset, lean_deg) for lean_deg in leans_deg]
        shapes += [RasterShape(way, best, lean_deg) for lean_deg in leans_deg]
    return [shape._replace(brush=fan.brush) for shape in dict.fromkeys(shapes)]


def shapes_between(earlier: RasterShape, face: Face) -> list[RasterShape]:
    """Those whose strokes lie midway between the strokes of an earlier coat."""
    count, overhang_m = earlier.spacing
    half_m = earlier.spacing.pitch_m(face.fields[earlier.way].width_m) / 2
    spacings = Spacing(count + 1, overhang_m + half_m), Spacing(count - 1, overhang_m - half_m)
    return [
        *(earlier._replace(spacing=spacing) for spacing in spacings),
        *(earlier._replace(shift_m=earlier.shift_m + way * half_m) for way in (1, -1)),
    ]


def keeps_its_lines(shape: RasterShape, other: RasterShape) -> bool:
    """Whether the middle strokes of both lie in about the same places."""
    return (shape.spacing.rows, shape.shift_m) == (other.spacing.rows, other.shift_m)


def shapes_near(shape: RasterShape, face: Face, fan: Fan) -> list[RasterShape]:
    """Each differs from `shape` by one step in one respect."""
    (count, overhang_m), width_m, shapes = shape.spacing, face.fields[shape.way].width_m, []
    for way in (1, -1):
        shapes += [
            shape._replace(lean_deg=shape.lean_deg + way * _LEAN_STEP_DEG),
            shape._replace(shift_m=round(shape.shift_m + way * _SHIFT_STEP * fan.width_m, 9)),
        ]
        if count > 1:
            wider = Spacing(count, round(overhang_m + way * _OVERHANG_STEP * fan.width_m, 9))
            shapes.append(shape._replace(splay_deg=shape.splay_deg + way * _SPLAY_STEP_DEG))
            if width_m + 2 * wider.overhang_m > 0:
                shapes.append(shape._replace(spacing=wider))
            other = Spacing(count + way, overhang_m)
            if other.rows > 1 and other.pitch_m(width_m) <= max(
                HALF_OVERLAP * fan.width_m, shape.spacing.pitch_m(width_m)
            ):
                shapes.append(shape._replace(spacing=other))
    return [each for each in shapes if abs(each.lean_deg) + abs(each.splay_deg) <= _MOST_LEAN_DEG]


def lean_surcharge(face: Face, shape: RasterShape, fan: Fan) -> float:
    """The factor on the price of a raster's strokes. Real paint is lost at a slant, so a face is
    sprayed square unless a lean gains much. A member's lean costs less, as it serves two sides."""
    square_rad = math.radians(shape.lean_deg) ** 2 + math.radians(shape.splay_deg) ** 2 / 3
    is_member = face.width_m <= NARROW * fan.width_m
    return 1 + square_rad * (_MEMBER_LEAN_PRICE if is_member else _FACE_LEAN_PRICE)
