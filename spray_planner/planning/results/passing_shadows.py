"""Fixtures that get into the spray as the part turns. The film figures leave those shadows out."""

import numpy as np

from spray_planner.arrays import lengths
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.kinematics.collision.fixtures import Fixtures
from spray_planner.kinematics.model.arm import Arm
from spray_planner.part.rays import RayCaster
from spray_planner.trajectory.spline import Trajectory

_POSES = 1000
_LEAST_SHARE = 0.002  # of the rays that land


def passing_shadows(
    arm: Arm, joints: Trajectory, film_model: FilmModel, fixtures: Fixtures
) -> list[Diagnostic]:
    passing = [solid for solid in fixtures.solids if not solid.stays_by_part(arm)]
    spraying = np.flatnonzero(joints.gun)
    if not passing or not len(spraying):
        return []
    q = joints.position[spraying[:: len(spraying) // _POSES + 1]]
    poses = arm.nozzle_poses(q)
    half = np.minimum(film_model.gun.pattern.half_size_m, film_model.gun.pattern.width_m) / 2
    spots = np.c_[np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) * half, np.zeros(5)]
    spots[:, 2] = film_model.gun.standoff_m
    aims = np.einsum("kij,sj->ksi", poses[:, :3, :3], spots / lengths(spots)[:, None]).reshape(
        -1, 3
    )
    nozzles = np.repeat(poses[:, :3, 3], len(spots), axis=0)
    distance_m = film_model.scene.rays.first_hit(nozzles, aims)[0]
    lands = np.isfinite(distance_m)
    ends = np.stack([nozzles, nozzles + np.where(lands, distance_m, 0)[:, None] * aims])
    warnings = []
    for solid in passing:
        to_link = np.repeat(arm.link_poses(arm.part_link, q, solid.link), len(spots), axis=0)
        local = np.einsum("kij,ekj->eki", to_link[:, :3, :3], ends) + to_link[:, :3, 3]
        blocked = RayCaster(solid.mesh).blocked(local[0, lands], local[1, lands])
        if blocked.sum() > _LEAST_SHARE * lands.sum():
            warnings.append(
                Diagnostic(
                    "fixture.passing_shadow",
                    f"{solid.name.capitalize()} stands in {blocked.mean():.1%} of the spray as the "
                    "part turns past it, and the film figures leave that shadow out. Move it.",
                    Location.at(ends[1, lands][blocked.argmax()]),
                    severity="severe",
                )
            )
    return warnings
