"""The area that no stroke can reach, and why."""

import numpy as np

from spray_planner.arrays import Array, describe_point, lengths
from spray_planner.coverage.arm import ArmReach
from spray_planner.coverage.views import Views
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.inverse.reach import Workspace
from spray_planner.part.sampling import Surface

_NEGLIGIBLE = 0.001  # of the area
_VIEW_RANKS = 0, 4, 9, 16  # by squareness: from head on to about 45° off
_MOST_TRIED = 600  # thin samples


def require_views(wanted_m2: Array) -> None:
    """Refuse, before any stroke is tried, a part of which the gun can spray no sample."""
    if not wanted_m2.any():
        raise InfeasibleError(
            "no gun can reach any painted face: the nozzle has no space before them.",
            code="path.no_strokes",
        )


def require_postures(arm: ArmReach, surface: Surface, wanted_m2: Array) -> None:
    """Likewise one before which the arm can bring the gun in no posture."""
    if arm.postures:
        return
    if arm.reach.lacks_joints:
        raise InfeasibleError(
            f"the arm has {len(arm.reach.arm.names)} joints, too few to aim and roll the gun as "
            "generated strokes need: those take six, or five with a round pattern. Teach the path.",
            code="arm.too_few_joints",
            where=Location(key="path.generate"),
        )
    distance_m = lengths(surface.points[wanted_m2 > 0])
    raise InfeasibleError(
        f"the part is out of the arm's reach: its painted faces lie {distance_m.min():.2f} to "
        f"{distance_m.max():.2f} m from the origin, and the arm cannot bring the gun before "
        "any of them. Check part.pose, and the fixtures.",
        code="arm.reach",
        where=Location(key="part.pose.xyz"),
    )


def unreached_areas(
    surface: Surface, views: Views, visible: Array, thin: Array, reach: Workspace | None
) -> tuple[Diagnostic, ...]:
    """A warning for each cause. `thin` flags the samples that the chosen strokes leave thin."""
    unseen = visible & ~views.seen
    causes = {
        "the part or a fixture hides it from every side": unseen & views.enclosed,
        "the nozzle has no space before it": unseen & ~views.enclosed,
    }
    if reach:
        causes["the arm cannot bring the gun before it, which `spray-planner place` may cure"] = (
            _beyond_arm(surface, views, thin, reach)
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


def _beyond_arm(surface: Surface, views: Views, samples: Array, reach: Workspace) -> Array:
    """Of the flagged samples, those for which the arm takes none of a few of the squarest views.

    Where there are many, each that is tried stands for those after it.
    """
    flagged, beyond = np.flatnonzero(samples), np.zeros(len(samples), bool)
    stride = len(flagged) // _MOST_TRIED + 1
    tried = flagged[::stride]
    missed = np.ones(len(tried), bool)
    for rank in _VIEW_RANKS:
        if missed.any():
            missed[missed] = ~reach.anywhere(views.poses(surface, tried[missed], rank))
    beyond[flagged] = missed.repeat(stride)[: len(flagged)]
    return beyond
