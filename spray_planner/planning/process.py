"""The job's whole process in its booth: one coat or several, and the same at another flow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from spray_planner.deposition.figures import FilmFigures
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.cell import Checker
from spray_planner.planning.coats.goals import one_coat_films
from spray_planner.planning.coats.paths import coat_poses
from spray_planner.planning.coats.sequence import CoatSequence
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.results.strokes import posture_warnings
from spray_planner.planning.solving import PathSolver


@dataclass(frozen=True, eq=False)
class SolvedProcess:
    solver: PathSolver
    outcome: Outcome
    sequence: CoatSequence | None
    generated: bool
    """Whether any of its paths is the planner's own."""

    @classmethod
    def of(
        cls,
        stages: GeometryStages,
        checker: Checker,
        start: Mapping[str, float] | None,
        taught: TaughtPath | None,
    ) -> "SolvedProcess":
        """`taught` is the job's path, or None where the planner is to make it."""
        job, sequence = stages.job, None
        films = one_coat_films(job, stages.booth.film_model.surface)
        solver = PathSolver(stages, checker, start, films, job.brush_numbers)
        generates = taught is None
        if job.coats:
            sequence = CoatSequence(solver, coat_poses(stages, taught))
            outcome, generates = sequence.outcome(), None in sequence.poses
        elif taught:
            _warn_of_coats(taught, stages.warnings)
            outcome = solver.taught(stages.waypoints(taught), taught.planned)
        else:
            outcome = solver.generated()
        if generates:
            stages.warnings.extend(posture_warnings(stages.booth.arm, outcome.joints, outcome.tool))
        return cls(solver, outcome, sequence, generates)

    def figures_at(self, flow_factor: float) -> FilmFigures:
        """Of the same paths, timed for so many times each brush's flow."""
        stages = self.solver.stages
        stages = replace(stages, booth=stages.booth.at_flow(flow_factor), warnings=[])
        solver, model = replace(self.solver, stages=stages), stages.booth.film_model
        if self.sequence:
            outcome = CoatSequence(solver, self.sequence.poses, self.sequence.coats).outcome()
        else:
            outcome = solver.timed_again(self.outcome)
        tool, counted = outcome.tool, model.scene.counted(outcome.baseline.film_um)
        paint = model.paint(tool.open_s, tool.brush)
        return model.figures(outcome.film_um, time_s=tool.time_s[-1], paint=paint, counted=counted)


def _warn_of_coats(taught: TaughtPath, warnings: list[Diagnostic]) -> None:
    if taught.coat is not None and len(numbers := set(taught.coat)) > 1:
        text = (
            f"The path has {len(numbers)} coats and the job lists none, so it is planned as one "
            "coat, with no flash-off. Add coats to the job."
        )
        warnings.append(Diagnostic("input.unused", text, Location(key="coats")))
