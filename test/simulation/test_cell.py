import numpy as np
import pytest
import trimesh
from scenes import film_model_of

from spray_planner.deposition.gun.build import make_gun
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.kinematics.model.load import load_arm
from spray_planner.part.part import Part
from spray_planner.simulation.cell import SimulatedCell
from spray_planner.simulation.controller import Point, Request
from spray_planner.simulation.film import laid_film
from spray_planner.simulation.valve import SimulatedValve

JOB = load_job(EXAMPLE_JOB)
TURN = np.eye(6)[0]


@pytest.fixture(scope="module")
def arm():
    return load_arm(JOB.robot)


def cell_on(arm, points, lag_s=0.02):
    cell = SimulatedCell(arm, SimulatedValve(0.05, 0.02, timeout_s=0), lag_s, 0.0)
    assert cell.follow(Request(arm.names, points)) is None
    return cell


def test_a_step_decays_with_the_servo_lag(arm):
    cell = cell_on(arm, [Point(0, arm.home + TURN)])
    cell.advance_to(0.03)
    assert cell.position[0] == pytest.approx(1 - np.exp(-1.5))


@pytest.mark.parametrize(("scaling", "lag_s"), [(1, 0.02), (0.5, 0.05), (1, 0), (0, 0.02)])
def test_on_a_ramp_the_arm_trails_by_the_lag(scaling, lag_s, arm):
    cell = cell_on(arm, [Point(2, arm.home + 2 * TURN)], lag_s)
    cell.speed_scaling = scaling
    cell.advance_to(1.0)
    assert cell.position[0] == pytest.approx(scaling * (1 - lag_s))
    assert cell.velocity[0] == pytest.approx(scaling)


@pytest.mark.parametrize("time_s", [0, 1])
def test_nan_does_not_reach_the_joints(time_s, arm):
    cell = cell_on(arm, [Point(time_s, arm.home * np.nan)])
    cell.advance_to(0.5)
    assert np.array_equal(cell.position, arm.home)


def test_the_paint_laid_is_the_flow_for_as_long_as_the_valve_was_open(arm):
    nozzle = arm.nozzle_poses(arm.home[None])[0, :3, 3]
    plate = trimesh.creation.box([0.9, 0.9, 0.01]).apply_translation(nozzle - [0, 0, 0.25])
    film_model = film_model_of(Part(plate.vertices, plate.faces), make_gun(JOB.gun))
    cell = cell_on(arm, [Point(2, arm.home + 0.1 * TURN)])
    for time_s, wanted in ((0.5, True), (1.5, False)):
        cell.advance_to(time_s)
        cell.valve.command(time_s, wanted)
    cell.advance_to(3)
    (recording,) = cell.recordings
    summary, film_um = laid_film([recording], arm, film_model)
    wet_ml = 0.97 * JOB.gun.flow_ml_min / 60
    assert summary["simulated"]["paint_ml"] == pytest.approx(wet_ml)
    dry_ml = wet_ml * JOB.gun.solids * JOB.gun.transfer_efficiency
    assert film_um @ film_model.surface.area_m2 == pytest.approx(dry_ml, rel=0.01)
    assert [edge["open"] for edge in summary["gun_edges"]] == [True, False]


def test_a_dry_motion_leaves_no_recording(arm):
    cell = cell_on(arm, [Point(1, arm.home + TURN)])
    cell.advance_to(3)
    assert not cell.recordings and not cell.busy
