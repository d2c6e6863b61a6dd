"""The film that a part's runs laid, how sure that is, and whether it is in specification."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np

from spray_planner.arrays import Array, describe_point
from spray_planner.deposition.figures import NO_PAINT, FilmFigures, Paint
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import Sprays, lay_motion, sprays_of
from spray_planner.deposition.specification import film_checks
from spray_planner.execution.evidence.log import Doubt, RunLog
from spray_planner.execution.evidence.motion import arm_motion, sprayed_brush
from spray_planner.execution.evidence.paint import paint_flow
from spray_planner.execution.gun.schedule import stroke_times_s
from spray_planner.job.settings.film import FilmSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.planning.results.plan import Plan
from spray_planner.trajectory.spline import Trajectory

# These leave a guard band for the estimate's own error, inside what docs/runs.md promises.
MEAN_TOLERANCE = 0.045
CV_FACTOR, CV_MARGIN = 2.0, 0.04
SPOT_TOLERANCE = 0.4  # of the planned film there, or of its mean where that is more
WINDOW_SLACK = 0.015

MOST_MEAN_DOUBT = 0.02
MOST_SPOT_DOUBT = 0.25
EDGE_S = 0.004  # how well the time of an edge is known
ON_PLAN_S = 0.015
MOST_WEIGHED, MOST_LISTED = 24, 8
WORTH_LISTING = 0.2  # of the largest doubt's effect

Point = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class ExpectedFilm:
    """What a run's film is held to. The arrays are those of `Films`."""

    wanted: FilmSettings
    counted: Array
    coatable: Array
    planned_um: Array
    figures: FilmFigures

    @classmethod
    def of(cls, plan: Plan) -> "ExpectedFilm":
        films, planned_um = plan.films, plan.films.planned_um.astype(np.float32)
        return cls(plan.job.film, films.counted, films.coatable, planned_um, plan.figures)

    @property
    def scale_um(self) -> Array:
        """What a departure is measured against, on each sample."""
        return np.maximum(self.planned_um, self.figures.mean_um)


@dataclass(frozen=True)
class UnknownStretch:
    """Where to look at a part. Points are in the plan's frame, m."""

    cause: str
    from_s: float
    to_s: float
    """In the plan's time."""
    from_xyz: Point
    to_xyz: Point
    """The nozzle's places then."""
    point_m: Point | None
    """The place on the part that is most in doubt. None if the stretch misses the part."""

    @property
    def text(self) -> str:
        start, end = (describe_point(np.array(xyz)) for xyz in (self.from_xyz, self.to_xyz))
        way = f"at {start}" if start == end else f"between {start} and {end}"
        where = f"The nozzle was {way}, {self.from_s:.2f} s into the plan."
        if self.point_m:
            where = f"Look at the part near {describe_point(np.array(self.point_m))}. {where}"
        return f"{self.cause}. {where}"


@dataclass(frozen=True)
class JudgedFilm:
    figures: FilmFigures
    """Of the best estimate."""
    faults: list[str]
    """What is wrong with that, as the film of a whole part."""
    unknown: tuple[UnknownStretch, ...]
    """Empty unless the film is uncertain."""
    sprays: Sprays | None = field(default=None, compare=False)
    """All that laid it, for learning from the part once it is gauged."""


class _RunPaint:
    """One run's paint, and the film of any part of it."""

    def __init__(self, log: RunLog, plan: Trajectory, arm: Arm, model: FilmModel) -> None:
        self._plan, self._arm, self._model = plan, arm, model
        self.flow = paint_flow(log)
        self._motion = motion = arm_motion(log, self.flow, plan, arm.continuous)
        self.doubts = [*self.flow.doubts, *motion.doubts, *self._unplanned_edges()]
        self.duration_s = float(motion.time_s[-1] - motion.time_s[0])
        bounds_s = [each for doubt in self.doubts for each in (doubt.start_s, doubt.end_s)]
        self._time_s = np.union1d(motion.time_s, [*self.flow.edges_s, *bounds_s])
        self._poses = arm.nozzle_poses(motion.position_at(self._time_s))
        self._flowing = self.flow.flowing(self._time_s)
        self._brush = sprayed_brush(plan, motion.place_at(self._time_s))
        self._strays = [each.position for each in log.of_kind("stray") if each.position]

    def film_um(self) -> Array:
        return self._lay(self._flowing)

    def sprays(self) -> Sprays:
        return sprays_of(self._model, self._time_s, self._poses, self._flowing, self._brush, 1.0)

    def paint(self) -> Paint:
        return self._model.paint_of(self._time_s, self._flowing, self._brush)

    def doubted_um(self, doubts: Sequence[Doubt]) -> Array:
        """2×S: how much less, and how much more film these doubts may mean."""
        spans = {about: np.zeros(len(self._time_s), bool) for about in ("valve", "motion")}
        for each in doubts:
            spans[each.about] |= (each.start_s <= self._time_s) & (self._time_s < each.end_s)
        less = self._flowing & (spans["valve"] | spans["motion"])
        more = np.where(self._flowing, spans["motion"], spans["valve"])
        return np.array([self._lay(less), self._lay(more)])

    def stretch(self, doubt: Doubt, point: Array | None) -> UnknownStretch:
        from_s, to_s = self._motion.place_at(np.array([doubt.start_s, doubt.end_s]))
        if doubt.about == "motion":
            to_s = max(to_s, from_s + doubt.end_s - doubt.start_s)
        span_s = np.clip([from_s, to_s], 0, self._plan.duration_s)
        start, end = map(_point, self._arm.nozzle_poses(self._plan.sample(span_s)[0])[:, :3, 3])
        spot = None if point is None else _point(point)
        from_s, to_s = span_s.round(3).tolist()
        return UnknownStretch(doubt.cause, from_s, to_s, start, end, spot)

    def stray_paint(self, counted: Array) -> Iterator[UnknownStretch]:
        """Where the gun, open after the run with the arm elsewhere, sprayed the part most."""
        most_um, found = 0.0, None
        for position in self._strays:
            poses = self._arm.nozzle_poses(np.array([position]))
            brush = None if self._brush is None else self._brush[-1:]
            film_um = self._model.lay(poses, np.ones(1), brush) * counted
            if film_um.max() > most_um:
                most_um, found = film_um.max(), (poses[0, :3, 3], film_um.argmax())
        if found:
            cause = "the valve opened after the run, with the gun aimed at the part"
            nozzle, spot = _point(found[0]), _point(self._model.surface.points[found[1]])
            place_s = round(float(self._motion.place_s[-1]), 3)
            yield UnknownStretch(cause, place_s, place_s, nozzle, nozzle, spot)

    def _lay(self, spraying: Array) -> Array:
        if not spraying.any():
            return np.zeros(len(self._model.surface.points))
        return lay_motion(self._model, self._time_s, self._poses, spraying, self._brush)

    def _unplanned_edges(self) -> Iterator[Doubt]:
        """These fall on the part, and may bound a film so small that a moment counts."""
        starts_and_ends_s = stroke_times_s(self._plan).T
        for edge_s, planned_s in zip(self.flow.edges_s, cycle(starts_and_ends_s)):
            if np.abs(planned_s - self._motion.place_at(edge_s)).min(initial=np.inf) > ON_PLAN_S:
                cause = "the gun switched in mid-stroke"
                yield Doubt(cause, "valve", edge_s - EDGE_S, edge_s + EDGE_S)


def judge_film(
    expected: ExpectedFilm, model: FilmModel, arm: Arm, plan: Trajectory, runs: Sequence[RunLog]
) -> JudgedFilm:
    """The film that these runs of the plan laid on one part."""
    painted = [_RunPaint(log, plan, arm, model) for log in runs]
    film_um = np.sum([each.film_um() for each in painted], axis=0)
    figures = model.figures(
        film_um,
        time_s=sum(each.duration_s for each in painted),
        paint=sum((each.paint() for each in painted), NO_PAINT),
        counted=expected.counted,
    )
    faults = _faults(expected, model, film_um)
    strays = tuple(stray for each in painted for stray in each.stray_paint(expected.counted))
    sprays = Sprays(*map(np.concatenate, zip(*(each.sprays() for each in painted), strict=True)))
    judged = JudgedFilm(figures, faults, strays, sprays)
    if not any(each.doubts for each in painted):
        return judged
    less_um, more_um = doubted_um = np.sum([c.doubted_um(c.doubts) for c in painted], axis=0)
    area_m2 = model.surface.area_m2 * expected.counted
    uncertain = (
        any(doubt.unbounded for each in painted for doubt in each.doubts)
        or (doubted_um @ area_m2).max() > MOST_MEAN_DOUBT * (film_um @ area_m2)
        or (doubted_um / expected.scale_um)[:, expected.counted].max() > MOST_SPOT_DOUBT
        or (not faults and any(_faults(expected, model, film_um + d) for d in (-less_um, more_um)))
    )
    if not uncertain:
        return judged
    return replace(judged, unknown=(*strays, *_where_to_look(painted, expected, model)))


def _faults(expected: ExpectedFilm, model: FilmModel, film_um: Array) -> list[str]:
    checks = film_checks(
        expected.wanted,
        film_um,
        model.surface,
        expected.counted,
        expected.coatable,
        slack=WINDOW_SLACK,
        mean_tolerance=MEAN_TOLERANCE,
    )
    faults = [check.text for check in checks if not check.met]
    found, planned = (
        model.figures(film_um, counted=expected.counted),
        expected.figures,
    )
    if not expected.wanted.target_um and abs(found.mean_um / planned.mean_um - 1) > MEAN_TOLERANCE:
        faults.append(
            f"The mean film is {found.mean_um:.2f} µm; the plan's is {planned.mean_um:.2f} µm."
        )
    if found.cv > CV_FACTOR * planned.cv + CV_MARGIN:
        faults.append(f"The cv is {found.cv:.3f}; the plan's is {planned.cv:.3f}.")
    off = np.abs(film_um - expected.planned_um) / expected.scale_um * expected.counted
    if off[at := off.argmax()] > SPOT_TOLERANCE:
        faults.append(
            f"The film at {describe_point(model.surface.points[at])} is {film_um[at]:.1f} µm, "
            f"where the plan has {expected.planned_um[at]:.1f} µm."
        )
    return faults


def _where_to_look(
    painted: Sequence[_RunPaint], expected: ExpectedFilm, model: FilmModel
) -> tuple[UnknownStretch, ...]:
    """The doubts that matter, the worst first."""
    pairs = [(run, doubt) for run in painted for doubt in run.doubts]
    pairs.sort(key=lambda pair: (not pair[1].unbounded, pair[1].start_s - pair[1].end_s))
    weighed = []
    for run, doubt in pairs[:MOST_WEIGHED]:
        doubted_um = run.doubted_um([doubt]).max(axis=0) * expected.counted
        point = model.surface.points[doubted_um.argmax()] if doubted_um.any() else None
        weighed.append((doubt.unbounded, doubted_um.max(), run.stretch(doubt, point)))
    weighed.sort(key=lambda each: each[:2], reverse=True)
    least_um = WORTH_LISTING * max(each[1] for each in weighed)
    worst = [stretch for unbounded, um, stretch in weighed if unbounded or um >= least_um]
    return tuple(worst[:MOST_LISTED])


def _point(xyz: Array) -> Point:
    x, y, z = xyz.round(4).tolist()
    return x, y, z
