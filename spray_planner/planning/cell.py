"""The stages that load what a job puts in the booth: the part, arm, fixtures and gun."""

from dataclasses import dataclass, replace
from pathlib import Path

from spray_planner.arrays import transform
from spray_planner.deposition.correction import Correction, read_correction
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.build import FlowSettings, SpraySettings, make_spray, with_flow
from spray_planner.deposition.gun.departures import Departures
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
from spray_planner.planning.cache import StageCache
from spray_planner.planning.inputs.job_inputs import JobInputs

Checker = CollisionChecker | NozzleChecker
_ARM_FILES = "robot.urdf", "robot_description", "robot.joint_limits"


@dataclass(frozen=True, eq=False)
class Booth:
    """All that a film can be worked out from."""

    film_model: FilmModel
    reference_model: FilmModel
    """The same scene and spray at a reference strength. It outlasts a change of flow."""
    arm: Arm | None
    fixtures: Fixtures
    warnings: tuple[Diagnostic, ...]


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
        spray = cache.run(
            make_spray, SpraySettings.of(job.gun), pattern, files=inputs.files("gun.")
        )
        warnings += spray.warnings
        gun = cache.run(with_flow, spray, FlowSettings.of(job.gun), pattern is not None)
        warnings += departure_warnings(job)
        keep_roll = job.path.keep_roll and not job.path.is_generated
        spray = cache.run(_real_spray, spray, Departures.of(job.departures), keep_roll)
        spacing_m = job.part.sample_spacing or cache.run(
            default_spacing_m, part, spray.pattern.width_m
        )
        correction = job.departures.correction and cache.run(
            _correction,
            job.departures.correction,
            job.part.pose,
            files=inputs.files("departures.correction"),
        )
        beside = (fixtures, arm) if fixtures.solids else ()
        scene = cache.run(_scene, part, spacing_m, correction, *beside)
    models = cache.run(_film_model, scene, gun, spray), cache.run(_reference_model, scene, spray)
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


def _real_spray(spray: Spray, departures: Departures, keep_roll: bool) -> Spray:
    if keep_roll:
        spray = replace(spray, pattern=replace(spray.pattern, symmetry="none"))
    return spray.departed(departures)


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


def _film_model(scene: Scene, gun: Gun, spray: Spray) -> FilmModel:
    return FilmModel(scene, (replace(gun, spray=spray),))


def _reference_model(scene: Scene, spray: Spray) -> FilmModel:
    return FilmModel(scene, (Gun.reference(spray),))
