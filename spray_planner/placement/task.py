"""What is to be placed: the part where it now lies, and the poses that it is painted from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array, bounding_box, lengths
from spray_planner.coverage.cover import coarse_spacing_m, visible_samples
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import free_space
from spray_planner.coverage.unreached import require_views
from spray_planner.coverage.views import spread_over, survey
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.scene import Scene
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.part.part import Part
from spray_planner.path.clean import Waypoints
from spray_planner.planning.cell import Booth
from spray_planner.planning.geometry.waypoints import PoseSettings, nozzle_waypoints, spread_poses
from spray_planner.planning.inputs.path_file import read_path

_PROBES = 128
_OVERRUN = 0.6  # fan widths


@dataclass(frozen=True, eq=False)
class PlacingTask:
    """A *move* of the part is four numbers: the shift of its centre, m, and its turn about the
    vertical through that, rad."""

    job: Job
    booth: Booth
    arm: Arm
    probes: Array
    """K×4×4 poses, each for an equal share of the painted area, or of the taught path."""
    slanted: Array
    """K×V×4×4: other poses that would do for each. A taught path has none."""
    taught: Waypoints | None

    @classmethod
    def of(cls, job: Job, booth: Booth) -> "PlacingTask":
        if booth.arm is None:
            raise InputError(
                "the job has no robot, so there is no arm to place the part for. Add robot.urdf.",
                code="robot.missing",
                where=Location(key="robot"),
            )
        if job.path.file is None:
            return cls(job, booth, booth.arm, *_views_of(booth.film_model, job), None)
        model = booth.reference_model
        points = nozzle_waypoints(read_path(job), PoseSettings.of(job.path), model)[0]
        probes = spread_poses(points, model, _PROBES)
        return cls(job, booth, booth.arm, probes, probes[:, None][:, :0], points)

    @property
    def part(self) -> Part:
        return self.booth.film_model.part

    @cached_property
    def centre(self) -> Array:
        return np.asarray(bounding_box(self.part.vertices).mean(axis=0))

    def transforms(self, moves: Array) -> Array:
        """N×4×4, from where the part now lies to where each of N moves takes it."""
        cos, sin = np.cos(moves[:, 3]), np.sin(moves[:, 3])
        found = np.tile(np.eye(4), (len(moves), 1, 1))
        found[:, :2, :2] = np.moveaxis(np.array([[cos, -sin], [sin, cos]]), 2, 0)
        found[:, :3, 3] = self.centre + moves[:, :3] - found[:, :3, :3] @ self.centre
        return found

    def origins(self, moves: Array) -> Array:
        """`part.pose.xyz` after each move."""
        return np.asarray(self.transforms(moves)[:, :3] @ [*self.job.part.pose.xyz, 1])


def _views_of(model: FilmModel, job: Job) -> tuple[Array, Array]:
    """The fixtures stay behind, so they hide nothing here."""
    fan = Fan.of(model.gun)
    scene = Scene(model.part, coarse_spacing_m(model, fan))
    views = survey(scene, free_space(scene, fan, job.limits.clearance), fan)
    area_m2 = scene.surface.area_m2 * (visible_samples(scene) & views.seen)
    require_views(area_m2)
    at = spread_over(area_m2, _PROBES)
    square, slanted = views.poses(scene.surface, at), views.slanted(scene.surface, at)
    # A stroke runs on past the part, so each pose is shifted sideways, away from the middle.
    outward = square[:, :3, 3] - square[:, :3, 3].mean(axis=0)
    outward -= square[:, :3, 2] * np.einsum("ki,ki->k", outward, square[:, :3, 2])[:, None]
    shift = outward * (_OVERRUN * fan.width_m / max(lengths(outward).max(), fan.width_m))
    square[:, :3, 3] += shift
    slanted[:, :, :3, 3] += shift[:, None]
    return square, slanted
