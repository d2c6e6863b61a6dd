"""A finished plan: the motion, the film that it lays, and what limited it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from spray_planner.arrays import poses_from
from spray_planner.job.provenance import provenance
from spray_planner.planning.results.brushes import BrushFigures, brush_changes, brush_figures
from spray_planner.planning.results.checks import judge
from spray_planner.planning.results.coats import CoatFigures, coat_figures
from spray_planner.planning.results.copies import CopyFigures, copy_figures
from spray_planner.planning.results.cost import PartCost, has_rates, parts_per_cycle
from spray_planner.planning.results.films import Areas, Films
from spray_planner.planning.results.regions import RegionFigures, region_figures
from spray_planner.planning.results.strokes import StrokeFigures, posture_changes
from spray_planner.planning.results.verdict import Verdict
from spray_planner.trajectory.strokes import Burst, bursts_of

if TYPE_CHECKING:
    from spray_planner.deposition.disturbance import Disturbed
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.deposition.film_model import FilmModel
    from spray_planner.diagnostics import Diagnostic
    from spray_planner.job.schema import Job
    from spray_planner.job.shop import ShopLimits
    from spray_planner.kinematics.collision.solid import Solid
    from spray_planner.kinematics.model.arm import Arm
    from spray_planner.planning.flow import FlowProposal
    from spray_planner.planning.inputs.identity import Identity
    from spray_planner.planning.results.outcome import LaidCoat, PathChange
    from spray_planner.planning.results.program_film import ProgramFilm
    from spray_planner.trajectory.check import Stretch
    from spray_planner.trajectory.spline import Trajectory
    from spray_planner.trajectory.tool import ToolMotion

SUMMARY_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Plan:
    """The result of `Planner.plan`.

    `joints`, `tool`, `figures`, `constant_speed`, `verdict`, `diagnostics`, `warnings` and
    `summary()` are public.
    """

    joints: Trajectory | None
    """Rest to rest, without the approach move. None without a robot, and for an ideal plan."""
    tool: ToolMotion
    figures: FilmFigures
    constant_speed: FilmFigures
    """The baseline: the same mean film at one speed, with no limits and the gun as taught."""
    diagnostics: tuple[Diagnostic, ...]
    """The warnings, with the severe ones first."""

    job: Job
    identity: Identity
    film_model: FilmModel
    arm: Arm | None
    films: Films
    bound_cv: float | None
    """The cv of `films.bound_um`."""
    paint_saved_ml: float
    """What the gun would have sprayed while the planner has it shut."""
    limit_use: dict[str, float]
    """The largest share of each limit that the motion uses."""
    binding: tuple[Stretch, ...]
    """Which limit holds the motion back, and where."""
    pieces: int
    stage_times_s: dict[str, float]
    shop: ShopLimits
    """The limits on its strokes that hold."""
    fixtures: tuple[Solid, ...] = ()
    moved: PathChange | None = None
    """None unless the job let the planner move the path."""
    existing: ProgramFilm | None = None
    """None unless the path is that of a robot program, with speeds."""
    generated: bool = False
    """Whether the path is the planner's own."""
    film_slack: float = 0.0
    laid_coats: tuple[LaidCoat, ...] = ()
    flow_proposal: FlowProposal | None = None
    """None unless the job gives `gun.flow_range`."""
    saved_verdict: Verdict | None = None
    """That which the plan got when it was made, if it has been loaded since for the same job."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The diagnostics' texts."""
        return tuple(each.text for each in self.diagnostics)

    @cached_property
    def verdict(self) -> Verdict:
        return self.saved_verdict or judge(self)

    @cached_property
    def areas(self) -> Areas:
        return Areas.of(self.film_model.scene, self.films)

    @cached_property
    def disturbed(self) -> Disturbed:
        """The film's cv under the worst of the job's disturbances."""
        from spray_planner.deposition.disturbance import worst_disturbed
        from spray_planner.deposition.motion import sprays_of

        film_model, tool = self.film_model, self.tool
        poses = poses_from(tool.xyz, tool.quat_xyzw)
        sprays = sprays_of(film_model, tool.time_s, poses, tool.gun, tool.brush, density=0.8)
        area_m2 = film_model.surface.area_m2 * self.films.counted
        return worst_disturbed(film_model, sprays, self.films.planned_um, area_m2, self.job)

    @cached_property
    def regions(self) -> dict[str, RegionFigures]:
        return region_figures(
            self.job.film, self.film_model.surface, self.films.planned_um, self.films.counted
        )

    @cached_property
    def bursts(self) -> list[Burst]:
        return bursts_of(self.tool)

    @cached_property
    def strokes(self) -> StrokeFigures:
        changes = len(posture_changes(self.arm, self.joints)) if self.arm and self.joints else None
        return StrokeFigures.of(self.bursts, self.figures.time_s, changes)

    @cached_property
    def coats(self) -> dict[str, CoatFigures]:
        return coat_figures(self)

    @cached_property
    def brushes(self) -> dict[str, BrushFigures]:
        return brush_figures(self)

    @property
    def costs(self) -> dict[str, PartCost]:
        """By their names in the summary. Empty where the job gives no price and no VOC."""
        rows = {"program": self.existing.figures} if self.existing else {}
        rows |= {"constant_speed": self.constant_speed, "plan": self.figures}
        priced = rows.items() if has_rates(self.job) else ()
        return {name: PartCost.of(self.job, figures) for name, figures in priced}

    @cached_property
    def copies(self) -> dict[str, CopyFigures]:
        """The film on each of `part.copies`."""
        return copy_figures(self.film_model.scene, self.films)

    @property
    def worst_copy(self) -> str | None:
        """The copy whose film lies farthest from the rack's mean."""
        return max(self.copies, key=lambda name: self.copies[name].rms_error, default=None)

    def _process_summary(self) -> dict[str, Any]:
        """The entries that only some jobs have."""
        groups: dict[str, Any] = {"brushes": self.brushes, "coats": self.coats, "cost": self.costs}
        found: dict[str, Any] = {
            key: {name: asdict(figures) for name, figures in group.items()}
            for key, group in groups.items()
            if group
        }
        if self.brushes:
            found["brush_changes"] = len(brush_changes(self.tool)[0])
        if self.costs:
            found["cost"]["parts"] = parts_per_cycle(self.job)
        return found | ({"flow": self.flow_proposal.summary()} if self.flow_proposal else {})

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            "format": SUMMARY_FORMAT,
            **self.identity.summary(),
            "objective": self.job.objective,
            "ideal": self.job.ideal,
            "verdict": self.verdict.as_dict(),
            "plan": asdict(self.figures),
            "constant_speed": asdict(self.constant_speed),
            "program": self.existing and asdict(self.existing.figures),
            "bound_cv": self.bound_cv,
            "disturbed": {"cv": self.disturbed.cv, "case": self.disturbed.case},
            "gun": {"provenance": provenance(self.job), "uncertainty": self.disturbed.uncertainty},
            "moved": self.moved and self.moved.summary(),
            "strokes": asdict(self.strokes),
            "shop_limits": self.shop.by_key,
            "regions": {name: asdict(figures) for name, figures in self.regions.items()},
            "copies": {name: asdict(figures) for name, figures in self.copies.items()},
            "worst_copy": self.worst_copy,
            **self._process_summary(),
            "paint_saved_ml": self.paint_saved_ml,
            "area_m2": asdict(self.areas),
            "limit_use": self.limit_use,
            "binding": [asdict(stretch) for stretch in self.binding],
            "pieces": self.pieces,
            "samples": len(self.films.counted),
            "warnings": list(self.warnings),
            "diagnostics": [each.as_dict() for each in self.diagnostics],
        }
