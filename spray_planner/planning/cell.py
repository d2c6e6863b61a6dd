"""The stages that load what a job puts in the booth: the part, arm, fixtures and gun."""

from dataclasses import dataclass, replace
from pathlib import Path

from spray_planner.arrays import Array, transform
from spray_planner.deposition.correction import Correction, read_correction
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.gun import Gun, Spray
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.deposition.scene import Scene, default_spacing_m
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering
from spray_planner.job.provenance import departure_warnings
from spray_planner.job.schema import Job
from spray_planner.job.settings.base import Pose
from spray_planner.kinematics.collision.checker import CollisionChecker, NozzleChecker
from spray_planner.kinematics.collision.fixtures import Fixtures, load_fixtures
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.description import read_description
from spray_planner.kinematics.model.load import build_arm
from spray_planner.part.mesh_file import load_part, part_source
from spray_planner.part.part import Part
from spray_planner.planning.brush_table import load_brushes
from spray_planner.planning.cache import StageCache
from spray_planner.planning.inputs.job_inputs import JobInputs

Checker = CollisionChecker | NozzleChecker
_ARM_FILES = "robot.urdf", "robot_description", "robot.joint_limits"


@dataclass(frozen=True, eq=False)
class Booth:
    """All that a film can be worked out from."""

    film_model: FilmModel
    reference_model: FilmModel
    """The same scene and sprays, with the gun at a reference strength. It outlasts a change of
    flow that all brushes share."""
    arm: Arm | None
    fixtures: Fixtures
    warnings: tuple[Diagnostic, ...]

    def making_up(self, factor: Array) -> "Booth":
        """For a coat whose target on each sample is multiplied by this."""
        scene = self.film_model.scene.making_up(factor)
        film, reference = (replace(m, scene=scene) for m in (self.film_model, self.reference_model))
        return replace(self, film_model=film, reference_model=reference)

    def at_flow(self, factor: float) -> "Booth":
        """With so many times the flow through every brush."""
        brushes = tuple(
            replace(gun, strength=factor * gun.strength, flow_ml_s=factor * gun.flow_ml_s)
            for gun in self.film_model.brushes
        )
        return replace(self, film_model=replace(self.film_model, brushes=brushes))


@dataclass(frozen=True, eq=False)
class Cell:
    """A booth with an arm whose motions can be checked."""

    arm: Arm
    film_model: FilmModel
    checker: CollisionChecker


def load_booth(cache: StageCache, job: Job, inputs: JobInputs, pattern: Pattern | None) -> Booth:
    with gathering() as warnings:
        part = cache.run(load_part, *part_source(job), files=inputs.files("part.mesh"))
        warnings += part.warnings
        arm = _arm(cache, job, inputs)
        warnings += arm.warnings if arm else ()
        meshes = inputs.files("fixtures.")
        fixtures = cache.run(load_fixtures, job.fixtures, job.robot, arm, part, files=meshes)
        sprays, guns = load_brushes(cache, job, inputs, pattern, warnings)
        warnings += departure_warnings(job)
        width_m = min(spray.pattern.width_m for spray in sprays)
        spacing_m = job.part.sample_spacing or cache.run(default_spacing_m, part, width_m)
        correction = job.departures.correction and cache.run(
            _correction,
            job.departures.correction,
            job.part.pose,
            files=inputs.files("departures.correction"),
        )
        beside = (fixtures, arm) if fixtures.solids else ()
        scene = cache.run(_scene, part, spacing_m, correction, *beside)
    numbers = tuple(brush.number for brush in job.brush_table)
    strengths = tuple(round(gun.strength / guns[0].strength, 12) for gun in guns)
    models = (
        cache.run(_film_model, scene, guns, sprays, numbers),
        cache.run(_reference_model, scene, sprays, strengths, numbers),
    )
    return Booth(*models, arm, fixtures, tuple(warnings))


def load_checker(cache: StageCache, job: Job, inputs: JobInputs, booth: Booth) -> Checker:
    part, clearance_m = booth.film_model.part, job.limits.clearance
    if booth.arm is None:
        return cache.run(NozzleChecker, part, clearance_m, booth.fixtures)
    given = booth.arm, part, job.robot, clearance_m, booth.fixtures
    return cache.run(CollisionChecker, *given, files=inputs.files("robot.srdf"))


def _arm(cache: StageCache, job: Job, inputs: JobInputs) -> Arm | None:
    """Its key holds its links' meshes too, so every stage that takes the arm follows them."""
    if job.robot and not job.ideal:
        description = inputs.description or read_description(job.robot, None)
        return cache.run(
            build_arm, job.robot, description, job.part.link, files=inputs.files(*_ARM_FILES)
        )
    if job.part.link is not None:
        raise InputError(
            f"part.link is '{job.part.link}', but the job has no robot with links.",
            code="robot.missing",
            where=Location(key="part.link"),
            overrides={"part.link": None},
        )
    return None


def _correction(file: Path, pose: Pose) -> Correction:
    return read_correction(file).moved(transform(pose.xyz, pose.rpy))


def _scene(
    part: Part,
    spacing_m: float,
    correction: Correction | None,
    fixtures: Fixtures | None = None,
    arm: Arm | None = None,
) -> Scene:
    return Scene(part, spacing_m, fixtures.occluders(arm) if fixtures else None, correction)


def _film_model(
    scene: Scene, guns: tuple[Gun, ...], sprays: tuple[Spray, ...], numbers: tuple[int, ...]
) -> FilmModel:
    brushes = (replace(gun, spray=spray) for gun, spray in zip(guns, sprays, strict=True))
    return FilmModel(scene, tuple(brushes), numbers=numbers)


def _reference_model(
    scene: Scene, sprays: tuple[Spray, ...], strengths: tuple[float, ...], numbers: tuple[int, ...]
) -> FilmModel:
    brushes = (Gun.reference(*each) for each in zip(sprays, strengths, strict=True))
    return FilmModel(scene, tuple(brushes), numbers=numbers)
