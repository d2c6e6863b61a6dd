"""Bags: neither a false state nor a false clock may change the route or the film."""

import json

import pytest

from spray_planner import InputError
from spray_planner.planning.inputs.path_file import read_path


def test_a_frame_that_nothing_places_can_be_named_as_the_base(fault_plan):
    with pytest.raises(InputError, match=r"set path\.same_frames: \[world\]"):
        fault_plan("bag_world_frame")
    plan = fault_plan("bag_world_frame", {"path.same_frames": ["world"]})
    assert plan.figures.cv == pytest.approx(0.0206, rel=0.02)


@pytest.mark.parametrize(
    ("bag", "said"), [("one_zero", "1 of 373 states"), ("two_publishers", "a second publisher")]
)
def test_false_joint_states_are_left_out(fault_plan, bag, said):
    plan = fault_plan("joint_state_zeros", {"path.file": bag})
    assert plan.tool.xyz[:, 2].max() < 0.37 and plan.figures.cv == pytest.approx(0.0333, rel=0.02)
    assert said in " ".join(plan.warnings)


def test_stamps_that_go_back_change_neither_route_nor_film(command, faults, fault_job, tmp_path):
    path = read_path(fault_job("bag_stamps_go_back"))
    assert path.xyz[[0, -1], :2].ravel() == pytest.approx([-0.15, -0.1, 0.75, 0.5], abs=1e-3)
    case = faults / "bag_stamps_go_back"
    _, _, errors = command("evaluate", case / "run", "--job", case / "job.yaml", "--out", tmp_path)
    recorded = json.loads((tmp_path / "evaluation.json").read_text())["recorded"]
    assert (recorded["time_s"], recorded["cv"]) == pytest.approx((12.4, 0.093), rel=0.01)
    assert "jump back" in errors


def test_a_gap_is_named(fault_job):
    assert "silent for 3.0 s" in " ".join(map(str, read_path(fault_job("bag_dropout")).warnings))


def test_joints_in_degrees_are_refused(command, faults):
    case = faults / "joint_states_degrees"
    status, _, errors = command("evaluate", case / "degrees", "--job", case / "job.yaml")
    assert status == 2 and "probably in degrees" in errors


def test_empty_metadata_does_not_hide_the_data(fault_plan):
    figures = fault_plan("bag_metadata_empty").figures
    assert (figures.cv, figures.time_s) == pytest.approx((0.0048, 12.45), rel=0.02)
