"""From the end of one coat to the start of the next, in no less than the time that paint needs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spray_planner.arrays import Array, arc_lengths, describe_point
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.links import Linker
from spray_planner.coverage.space import free_space
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.kinematics.moves.route import clear_route
from spray_planner.planning.cell import Checker
from spray_planner.planning.coats.parking import Parking
from spray_planner.progress import Progress
from spray_planner.trajectory.joining import backwards, gun_shut
from spray_planner.trajectory.rest_to_rest import rest_to_rest, taking
from spray_planner.trajectory.spline import Trajectory

_MARGIN_M = 0.05  # from the wet part, beyond the clearance
_LEAST_WAIT_S = 0.2
_NEAR_M = 0.1  # a shorter link is straight if it touches nothing


@dataclass(frozen=True, eq=False)
class Transitions:
    """Each move runs from rest to rest, with the gun shut."""

    mechanism: Mechanism
    checker: Checker
    film_model: FilmModel
    limits: LimitSettings
    warnings: list[Diagnostic]
    progress: Progress

    def link(self, start: Array, goal: Array, name: str) -> list[Trajectory]:
        """The moves between two joint positions. `name` is the next coat's."""
        if np.array_equal(start, goal):
            return []
        try:
            route = self._route(start, goal)
        except InfeasibleError as error:
            reason = error.reason.removesuffix(" Jog it clear first.")
            raise error.reworded(f"no link leads to the start of coat {name}: {reason}") from None
        return [rest_to_rest(self.mechanism, self.limits, np.array(leg)) for leg in pairwise(route)]

    def lasting(
        self, before: list[Trajectory], link: list[Trajectory], goal: Array, least_s: float
    ) -> list[Trajectory]:
        """The moves `before`, the `link`, and any wait that is still needed at `goal`."""
        moves = [*before, *link]
        if (spare_s := least_s - sum(move.duration_s for move in moves)) <= 0:
            return moves
        way = Parking(self.mechanism, self.checker, self.film_model).turned_away(goal)
        if way is None:
            self.warnings.append(self._aimed(goal))
        if way is None or len(way) == 1:
            return [*moves, self._wait(goal, spare_s)]
        away = rest_to_rest(self.mechanism, self.limits, way)
        if link and spare_s < 2 * away.duration_s + _LEAST_WAIT_S:  # too short to turn away for
            return [*moves[:-1], taking(link[-1], link[-1].duration_s + spare_s)]
        return [*moves, away, self._wait(way[-1], spare_s - 2 * away.duration_s), backwards(away)]

    def _wait(self, q: Array, wait_s: float) -> Trajectory:
        time_s = np.array([0.0, np.ceil(100 * max(wait_s, _LEAST_WAIT_S)) / 100])
        return gun_shut(self.mechanism.names, time_s, np.array([q, q]))

    def _route(self, start: Array, goal: Array) -> Array:
        if isinstance(self.mechanism, Arm) and isinstance(self.checker, CollisionChecker):
            return clear_route(self.mechanism, self.checker, start, goal, _MARGIN_M, self.progress)
        ends = np.array([start, goal])
        if arc_lengths(ends[:, :3])[-1] < _NEAR_M and not self.checker.first_contact(ends):
            return ends
        fan = Fan.of(self.film_model.gun)
        space = free_space(self.film_model.scene, fan, self.limits.clearance)
        xyz = Linker(space, fan, "none").route(ends[:, :3])
        share = (along := arc_lengths(xyz))[:, None] / along[-1]
        route = np.hstack([xyz, (1 - share) * start[3:] + share * goal[3:]])
        if contact := self.checker.first_contact(route):
            raise InfeasibleError(f"{contact.describe()}.", code="path.no_link")
        return route

    def _aimed(self, q: Array) -> Diagnostic:
        xyz = self.mechanism.nozzle_poses(q[None])[0, :3, 3]
        text = (
            f"The arm cannot turn the gun away at {describe_point(xyz)}, so it waits there with "
            "the gun shut but aimed at the part. Start the coat where there is more room."
        )
        return Diagnostic("coat.waits_aimed", text, Location.at(xyz))
