import numpy as np
import pytest

from spray_planner.kinematics.model.plausible import MotionEnvelope, false_states

TIME_S = np.arange(0, 6, 0.01)


def led(arm):
    return arm.home + 0.5 * np.sin(np.outer(TIME_S, [1, 0.7, 0.5, 1.3, 0.4, 2]))


def test_a_jump_names_its_joint_and_time_makes_it_possible(arm):
    assert f"{arm.names[4]} jumps from 1.570 to 0.000 in 8 ms" in MotionEnvelope(arm).objection(
        arm.home, np.zeros(6), 0.008
    )
    assert not MotionEnvelope(arm).objection(arm.home, np.zeros(6), 2.0)


def test_a_standing_arm_cannot_leap_but_a_moving_one_can_stop_dead(arm):
    envelope, turn = MotionEnvelope(arm), np.eye(6)[0]
    assert envelope.objection(arm.home, arm.home + 0.04 * turn, 0.01, 0 * turn)
    assert not envelope.objection(arm.home, arm.home + 0.04 * turn, 0.01, turn)
    assert not envelope.objection(arm.home, arm.home, 0.01, 2 * turn)


@pytest.mark.parametrize(
    "false",
    [[], [0], [300], [599], range(200, 350), range(0, 600, 10), [k for k in range(600) if k % 3]],
)
def test_zeros_in_a_recording_are_found_wherever_they_are(false, arm):
    position = led(arm)
    position[list(false)] = 0
    assert np.flatnonzero(false_states(arm, TIME_S, position)).tolist() == list(false)


def test_a_gap_in_a_recording_is_no_jump(arm):
    kept = (TIME_S < 2) | (TIME_S > 4)
    assert not false_states(arm, TIME_S[kept], led(arm)[kept]).any()
