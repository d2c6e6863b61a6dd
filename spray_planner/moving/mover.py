"""Move a path in rounds. Each holds the shadows and the arm's Jacobians, and takes L-BFGS steps
within a trust region, on other probes than the round before."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.gun import Gun
from spray_planner.deposition.gun.patches import patch_table
from spray_planner.deposition.gun.table import FEWEST_SPRAYS, PatternTables
from spray_planner.deposition.visibility import Envelope, ProbeFilm, Visibility, probes_for_pairs
from spray_planner.job.settings.moving import MovingKeys
from spray_planner.kinematics.model.arm import Arm
from spray_planner.limits.limit import Limit
from spray_planner.moving.attitude import SprayTarget, TrustedRange
from spray_planner.moving.descent import TRUST_RADIUS, descend
from spray_planner.moving.feasibility import Feasibility, FirstContact
from spray_planner.moving.film_cost import FilmCost, FilmGoal, case_of
from spray_planner.moving.joints import JointSolver
from spray_planner.moving.local_cost import Budget, LinearJoints, LocalCost
from spray_planner.moving.motion_cost import BandCost, MotionCost, RangeCost
from spray_planner.moving.offsets import EvenSpline, OffsetBounds
from spray_planner.moving.parameterisation import OFFSET_UNIT, Parameterisation, StationMotion
from spray_planner.moving.stations import Schedule, Stations
from spray_planner.progress import Progress
from spray_planner.timing.deposition import PIECES_PER_WIDTH
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.speed_band import SpeedBand

_BOUNDS_SHARE = 0.985  # the rest is for fitting the joints' spline
# A pattern's width is its narrowest feature, and its length its longest side, up to so many widths.
_LONGEST_WIDTHS, _ENDLESS_WIDTHS = 4, 2
_KNOT_SPAN = 0.5  # pattern lengths: a shorter wiggle of the path would not show in the film
_SLOWNESS_SPAN = 0.4  # pattern widths, for the same reason
_ENVELOPE_MARGIN = 1.5  # trust radii, as a round may both shift and tilt the spray
# In pattern widths. A sharp edge would ripple between the stations, and has no slope to follow.
_BLUR, _SHARP_BLUR = 1 / 60, 1 / 20
_PROBES_PER_FOOTPRINT, _FEWEST_PROBES = 40, 3500  # with fewer, the path is fitted to the probes
_MOST_PAIRS, _FOR_POSES = 2_500_000, 10_000  # this bounds a step's time; a longer path gets more
_PILOT_PROBES = 200  # they tell how many pairs a probe makes
_BEND_WEIGHTS = {"pliant": 1.0, "stiff": 50.0, "rigid": 2000.0}  # against a wavy path
_EVEN_ENOUGH_CV = 0.02  # a generated stroke is hardly moved for less
_GOLDEN = 0.618034  # steps of it never bring back the probes of an earlier round
_BACK_OFF = (0.4, 0.0)  # the shares of a round's step that are kept, in turn, where it has a fault
_TRUST_SHRINK = 0.4  # so that later rounds do not run into the same fault


@dataclass(frozen=True)
class MoveGoal:
    """What to move the path for, and the timing to start from."""

    schedule: Schedule
    film: FilmGoal
    budget: Budget
    variation_weight: float
    varies_speed: bool
    band: SpeedBand | None = None
    strokes: Literal["pliant", "stiff", "rigid"] = "pliant"
    """How firmly they resist being bent."""


def _blurred_table(gun: Gun) -> PatternTables:
    sharp = gun.spray.sprays_per_width > FEWEST_SPRAYS
    return patch_table(gun, gun.pattern.width_m * (_SHARP_BLUR if sharp else _BLUR))


class Mover:
    """Keeps the offsets from one call of `improve` to the next."""

    def __init__(
        self,
        film_model: FilmModel,
        taught: GeometricPath,
        bounds: OffsetBounds,
        limits: Sequence[Limit],
        trusted: MovingKeys,
        first_contact: FirstContact,
        generated: bool = False,
    ) -> None:
        """`generated` strokes keep their posture, and are hardly moved for a slight gain."""
        self._film_model, self._taught = film_model, taught
        self._limits, self._trusted, self._generated = limits, trusted, generated
        gun, mechanism, curve = film_model.gun, taught.mechanism, taught.curve
        self._numbers = np.zeros(1, int) if curve.brushes is None else curve.brushes
        brushes, joints = film_model.in_use(self._numbers), len(mechanism.names)
        pattern = min((each.pattern for each in brushes), key=lambda each: each.width_m)
        self._arm = mechanism if isinstance(mechanism, Arm) else None
        can_tilt, can_roll = joints >= 5, joints >= 6
        self._bounds = OffsetBounds(
            _BOUNDS_SHARE * bounds.shift_m, _BOUNDS_SHARE * bounds.tilt_rad * can_tilt
        )
        self._width_m = PIECES_PER_WIDTH * curve.step
        widths = 2 * max(max(each.pattern.half_size_m) for each in brushes) / pattern.width_m
        self._length_m = self._width_m * (
            _ENDLESS_WIDTHS if np.isinf(widths) else min(widths, _LONGEST_WIDTHS)
        )
        self._table = PatternTables.stacked(
            [*map(_blurred_table, brushes)], [each.strength for each in brushes]
        )
        self._basis = EvenSpline.along(curve.length, _KNOT_SPAN * self._length_m)
        solver = JointSolver(mechanism, gun.standoff_m, pattern.symmetry == "round" or not can_roll)
        slack_m = min(curve.slack_m, gun.standoff_m * curve.slack_rad)
        slack_m += (1 - _BOUNDS_SHARE) * min(bounds.shift_m, gun.standoff_m * bounds.tilt_rad)
        self._feasibility = Feasibility(
            taught, film_model, solver, first_contact, self._basis, slack_m, generated
        )
        self._free = np.zeros((self._basis.size, 5))
        self._trust_scale = np.ones(self._basis.size)
        self._rounds = 0

    def geometry(self, share: float = 1.0) -> GeometricPath | None:
        """The path with this share of the offsets so far, if the arm can run it."""
        return self._feasibility.geometry(share * self._bounds.offsets(self._free))

    def improve(self, goal: MoveGoal, rounds: int, progress: Progress) -> None:
        """`goal.schedule` must be a timing of the path as it stands now."""
        stations, feasibility = Stations.along(self._taught, goal.schedule), self._feasibility
        parameters = self._parameterisation(stations, goal.varies_speed)
        slowness = np.zeros(parameters.slowness_basis.shape[1])
        motion = parameters.motion(self._free, slowness)
        joints = feasibility.solver.solve(stations.joints, motion.poses)
        channels = np.hstack([motion.poses[:, :3, 3], *([joints] if self._arm else [])])
        motion_cost = MotionCost.around(self._limits, channels, motion.dwell_s)
        count = self._probe_count(goal.film, motion.poses[stations.gun], self._envelope(stations))
        trusted = self._trusted_range(goal.film, stations, count)
        taught_m = feasibility.nearest(stations.poses[:, :3, 3])[0]
        for done in range(rounds):
            progress.tick(done / rounds)
            if done % 2 == 0 and done:
                goal = replace(goal, film=self._with_film_of(goal.film, motion, stations))
            cost = self._local_cost(goal, parameters, motion, joints, count, motion_cost, trusted)
            before, tick = self._free, partial(progress.tick, done / rounds)
            free, slowness = descend(cost, before, slowness, self._trust_scale, tick)
            for kept in (*_BACK_OFF, None):
                motion = parameters.motion(free, slowness)
                joints = feasibility.solver.solve(stations.joints, motion.poses)
                if kept is None:
                    break
                if not len(bad := feasibility.faults(stations.u, joints, motion.poses, taught_m)):
                    break
                at = self._basis.touching(bad)
                free[at] = before[at] + kept * (free[at] - before[at])
                self._trust_scale[at] *= _TRUST_SHRINK
            self._free = free

    def _parameterisation(self, stations: Stations, varies_speed: bool) -> Parameterisation:
        basis, lever_m = self._basis.at(stations.u), self._film_model.gun.standoff_m
        slowness_basis = EvenSpline.along(self._taught.curve.length, _SLOWNESS_SPAN * self._width_m)
        return Parameterisation(
            stations,
            self._bounds,
            basis,
            slowness_basis.at(stations.u) * float(varies_speed),
            basis @ self._bounds.offsets(self._free),
            OFFSET_UNIT * self._length_m / np.repeat([1.0, lever_m], [3, 2]),
        )

    def _with_film_of(self, film: FilmGoal, motion: StationMotion, stations: Stations) -> FilmGoal:
        """The probes are chosen by the film, so it is renewed as the path moves."""
        gun = stations.gun
        film_um = self._film_model.lay(motion.poses[gun], motion.dwell_s[gun], stations.brush[gun])
        scale = (film.film_um @ film.area_m2) / max(film_um @ film.area_m2, 1e-300)
        return replace(film, film_um=film_um * scale)

    def _probe_count(self, film: FilmGoal, poses: Array, envelope: Envelope) -> int:
        wanted = _PROBES_PER_FOOTPRINT * film.area_m2.sum() / self._width_m**2
        most_pairs = int(_MOST_PAIRS * max(len(poses) / _FOR_POSES, 1))
        most = probes_for_pairs(envelope, film.probes(_PILOT_PROBES), poses, most_pairs)
        return int(max(min(max(wanted, _FEWEST_PROBES), most), _FEWEST_PROBES / 4))

    def _trusted_range(self, film: FilmGoal, stations: Stations, count: int) -> TrustedRange:
        probes, poses, gun = film.probes(count), stations.poses, stations.gun
        visibility = Visibility.cast(
            self._film_model.scene, probes, poses[gun], self._envelope(stations, 0.0)
        )
        rates = self._sprayer(visibility, stations)(
            probes, poses[gun], stations.dwell_s[gun]
        ).rates()
        target = SprayTarget.of(rates, gun, probes, self._feasibility.nearest(poses[:, :3, 3])[1])
        return TrustedRange.around(
            target.attitude(poses), self._trusted, self._film_model.gun.standoff_m
        )

    def _sprayer(self, visibility: Visibility, stations: Stations) -> Callable[..., ProbeFilm]:
        """From probes, and the poses and dwell times at which the gun is open."""
        return partial(visibility.spray, self._table, brush=self._index(stations))

    def _envelope(self, stations: Stations, trust_radii: float = _ENVELOPE_MARGIN) -> Envelope:
        margin_m = trust_radii * TRUST_RADIUS * self._length_m
        return Envelope.around(self._table, margin_m, self._index(stations))

    def _index(self, stations: Stations) -> Array:
        """Into the tables, for each station at which the gun is open."""
        return np.searchsorted(self._numbers, stations.brush[stations.gun])

    def _local_cost(
        self,
        goal: MoveGoal,
        parameters: Parameterisation,
        motion: StationMotion,
        joints: Array,
        count: int,
        motion_cost: MotionCost,
        trusted: TrustedRange,
    ) -> LocalCost:
        stations, film = parameters.stations, goal.film
        self._rounds += 1
        nominal = film.probes(count, self._rounds * _GOLDEN % 1)
        probes = nominal.disturbed(film.cases[case_of(nominal, film)])
        sprays = motion.poses[stations.gun], motion.dwell_s[stations.gun]
        visibility = Visibility.cast(
            self._film_model.scene, probes, sprays[0], self._envelope(stations)
        )
        spray = self._sprayer(visibility, stations)
        sprayed, disturbed_um = spray(nominal, *sprays), spray(probes, *sprays).film_um
        films_um, enough = (sprayed.film_um, disturbed_um), _EVEN_ENOUGH_CV * self._generated
        film_cost = FilmCost(film, probes, goal.variation_weight, *films_um, enough)
        nearest = self._feasibility.nearest(motion.poses[:, :3, 3])[1]
        target = SprayTarget.of(sprayed.rates(), stations.gun, nominal, nearest)
        if self._generated:
            # A stroke into a corner paints several faces, so its attitude shifts as the paint does.
            attitude, standoff_m = target.attitude(motion.poses), self._film_model.gun.standoff_m
            trusted = TrustedRange.around(attitude, self._trusted, standoff_m)
        linear = None
        if self._arm:
            slopes = self._feasibility.solver.slopes(joints, stations.frames)
            linear = LinearJoints(
                joints, motion.offsets, slopes, RangeCost.around(self._arm, stations.joints, joints)
            )
        band = BandCost.around(goal.band, stations.speed_m_s, stations.gun)
        costs = film_cost, motion_cost, trusted, target, linear, band
        flow_share = stations.gun * self._film_model.flow_share(stations.brush)
        weights = self._bend_weight(goal, stations), flow_share
        return LocalCost(parameters, goal.budget, partial(spray, probes), *costs, *weights)

    def _bend_weight(self, goal: MoveGoal, stations: Stations) -> Array:
        """Links stay pliant, so that a stiff stroke can move without its neighbours."""
        sprays = np.interp(self._basis.knots[3:-3], stations.u, stations.gun)[:, None] > 0
        return np.where(sprays, _BEND_WEIGHTS[goal.strokes], _BEND_WEIGHTS["pliant"])
