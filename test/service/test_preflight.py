"""What `spray-planner check` makes of what it has heard."""

from dataclasses import replace

import numpy as np
import pytest

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.kinematics.model.load import job_arm
from spray_planner.service.preflight import Survey, findings
from spray_planner.service.running.ports import CellName
from spray_planner.service.settings import CellSettings

ARM = job_arm(load_job(EXAMPLE_JOB))


def states(period_s=0.01, age_s=0.002, names=ARM.names, position=ARM.home):
    return [(t, (t - age_s, names, position, ())) for t in np.arange(1000, 1002, period_s)]


SOUND = Survey(
    duration_s=2.0,
    arm=ARM,
    controllers={"/arm/joint_trajectory": True},
    controller_joints=list(ARM.names),
    states=states(),
    gun_listeners=["valve_node"],
    has_valve_node=True,
    flags={"valve_node": [False], "confirms": [True], "permit": [True] * 20},
)
RIVALS = sorted(states() + states(0.1, position=0 * ARM.home), key=lambda each: each[0])


def judged(tmp_path, survey, **settings):
    given = CellSettings(record_folder=str(tmp_path), permit_topic="air", **settings)
    return list(findings(survey, given, CellName()))


def test_a_sound_cell_passes_and_nothing_is_left_behind(tmp_path):
    assert [each.result for each in judged(tmp_path, SOUND)] == ["passed"] * 7
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "subject", "words"),
    [
        ({"controllers": {"/a": False}, "other_controllers": ["/b"]}, "controller", "one of: /b"),
        ({"controller_mute": True}, "controller", "not active"),
        ({"controller_joints": [*ARM.names, "rail"]}, "controller", "held_joints"),
        ({"states": []}, "joints", "Nothing has come"),
        ({"states": states(names=["a_" + name for name in ARM.names])}, "joints", "prefix"),
        ({"states": RIVALS, "state_publishers": ["/a", "/b"]}, "joints", "from /a, /b"),
        ({"states": states(position=ARM.upper + 0.01)}, "joints", "outside its range"),
        ({"states": states(0.05)}, "rates", "20 Hz"),
        ({"states": states()[:70] + states()[130:]}, "rates", "gap of 610 ms"),
        ({"states": states(age_s=0.3)}, "clock", "busy computer or a slow network"),
        ({"states": states(age_s=900), "clock_runs": True}, "clock", "set use_sim_time"),
        ({"simulated": True}, "clock", "/clock does not run"),
        ({"gun_listeners": []}, "valve", "Nothing listens"),
        ({"flags": SOUND.flags | {"valve_node": [True]}}, "valve", "is open"),
        (
            {"flags": {"permit": [True] * 9}, "valve_node_error": "nothing serves"},
            "valve",
            "serves",
        ),
        ({"flags": SOUND.flags | {"permit": [True]}}, "permit", "less often"),
        ({"flags": SOUND.flags | {"permit": [True, False]}}, "permit", "is false"),
    ],
)
def test_each_fault_is_named_once_with_a_remedy(tmp_path, changes, subject, words):
    found = judged(tmp_path, replace(SOUND, **changes))
    (failed,) = [each for each in found if each.result == "failed"]
    assert failed.subject == subject and failed.remedy and words in failed.text + failed.remedy


@pytest.mark.parametrize(
    ("rate_hz", "result", "words"),
    [
        (0, "passed", "its feedback."),
        (100, "passed", "its feedback."),
        (20, "noted", "known only to 50 ms"),
        (0.5, "noted", "trusted to report each change at once"),
    ],
)
def test_a_slow_sensor_gets_no_tick(tmp_path, rate_hz, result, words):
    survey = replace(SOUND, flags=SOUND.flags | {"sensor": [False]}, sensor_hz=rate_hz)
    found = judged(tmp_path, survey, valve_feedback_topic="flow")
    (valve,) = [each for each in found if each.subject == "valve"]
    assert valve.result == result and words in valve.text


def test_what_was_not_checked_gets_no_tick(tmp_path):
    found = judged(tmp_path, replace(SOUND, arm=None, has_valve_node=False))
    assert [each.subject for each in found if each.result == "noted"] == ["joints", "valve"]
