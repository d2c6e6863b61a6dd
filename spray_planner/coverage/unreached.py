"""The area that no stroke can reach, and why."""

import numpy as np

from spray_planner.arrays import Array, describe_point, lengths
from spray_planner.coverage.candidates import Reachable
from spray_planner.coverage.strokes import stroke_poses
from spray_planner.coverage.views import Views
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.part.sampling import Surface

_NEGLIGIBLE = 0.001  # of the area
_VIEW_RANKS = 0, 4, 9, 16  # by squareness: from head on to about 45° off
_ANY_HEADING = np.array([0.31, 0.95, 0.07])  # along none of the views
_TRIAL_SAMPLES = 20, 400  # the first few nearly always show that the arm gets there


def require_a_view(
    surface: Surface, views: Views, wanted: Array, reachable: Reachable | None
) -> None:
    """Refuse, before any stroke is tried, a part of which the gun can spray no `wanted` sample."""
    if not wanted.any():
        raise InfeasibleError(
            "no gun can reach any painted face: the nozzle has no space before them.",
            code="path.no_strokes",
        )
    if reachable is None:
        return
    for count in _TRIAL_SAMPLES:
        some = wanted & (np.cumsum(wanted) % (wanted.sum() // count + 1) == 0)
        if not _beyond_arm(surface, views, some, reachable)[some].all():
            return
    distance_m = lengths(surface.points[wanted])
    raise InfeasibleError(
        f"the part is out of the arm's reach: its painted faces lie {distance_m.min():.2f} to "
        f"{distance_m.max():.2f} m from the origin, and the arm cannot bring the gun before any of "
        "them. Check part.pose, and the fixtures.",
        code="arm.reach",
        where=Location(key="part.pose.xyz"),
    )


def unreached_areas(
    surface: Surface, views: Views, visible: Array, thin: Array, reachable: Reachable | None
) -> tuple[Diagnostic, ...]:
    """A warning for each cause. `thin` flags the samples that the chosen strokes leave thin."""
    unseen = visible & ~views.seen
    causes = {
        "the part or a fixture hides it from every side": unseen & views.enclosed,
        "the nozzle has no space before it": unseen & ~views.enclosed,
    }
    if reachable:
        causes["the arm cannot bring the gun before it"] = _beyond_arm(
            surface, views, thin, reachable
        )
    warnings, whole_m2 = [], surface.area_m2 @ visible
    for cause, flags in causes.items():
        if (area_m2 := surface.area_m2 @ flags) > _NEGLIGIBLE * whole_m2:
            point = surface.points[(surface.area_m2 * flags).argmax()]
            text = (
                f"No gun can reach {area_m2 * 1e4:,.0f} cm² ({area_m2 / whole_m2:.1%} of the "
                f"area), as at {describe_point(point)}: {cause}."
            )
            warnings.append(Diagnostic("area.unreachable", text, Location.at(point)))
    return tuple(warnings)


def _beyond_arm(surface: Surface, views: Views, samples: Array, reachable: Reachable) -> Array:
    """Of the flagged samples, those for which the arm takes none of a few of the squarest views."""
    beyond = samples.copy()
    for rank in _VIEW_RANKS:
        if len(at := np.flatnonzero(beyond)):
            squareness = (surface.normals[at] @ views.directions.T) * (views.range_m[at] > 0)
            order = np.argsort(-squareness, axis=1)
            view = np.where(
                squareness[np.arange(len(at)), order[:, rank]] > 0, order[:, rank], order[:, 0]
            )
            out = views.directions[view]
            xyz = surface.points[at] + views.range_m[at, view, None] * out
            beyond[at] = ~reachable(stroke_poses(xyz, -out, _ANY_HEADING))
    return beyond
