"""The production cycle against the simulated cell, in simulated time."""

from functools import partial

import numpy as np
import pytest
from rig import Rig

ZEROS = np.zeros(6)


def edge_errors_m(rig):
    joints = rig.plan.joints
    flags = np.r_[False, joints.gun[:-1], False]
    planned = rig.arm.nozzle_poses(joints.position[flags[1:] != flags[:-1]])[:, :3, 3]
    return np.linalg.norm([edge["xyz"] for edge in rig.laid()[0]["gun_edges"]] - planned, axis=1)


def test_the_record_has_the_film_that_was_laid():
    rig = Rig()
    rig.spray()
    assert rig.finish() == "finished" and rig.record.painted_share == 1
    figures, laid = rig.record.film, rig.laid()[0]["simulated"]
    assert figures.mean_um == pytest.approx(laid["mean_um"], rel=0.005)
    assert figures.paint_ml == pytest.approx(laid["paint_ml"], rel=0.005)


def test_one_false_state_is_ignored_and_named():
    rig = Rig()
    rig.spray()
    rig.driver, true = (lambda t, q, v: [(0, t, ZEROS, ZEROS)]), rig.driver
    rig.step()
    rig.driver = true
    assert rig.finish() == "finished" and len(rig.sent) == 1
    assert rig.cycle.false_states == 1 and "jumps" in rig.cycle.warnings["false"]
    assert edge_errors_m(rig).max() < 0.01


@pytest.mark.parametrize("answers", [False, True])
def test_with_only_false_states_the_gun_shuts_and_nothing_new_is_sent(answers):
    rig = Rig(answers)
    rig.spray()
    rig.driver = lambda t, q, v: [(0, t, ZEROS, ZEROS)]
    rig.wait(0.25)
    assert not rig.gun and rig.cancels == 1 and "can be trusted" in rig.state.error
    rig.finish()
    assert rig.start() and len(rig.sent) == 1


def test_a_second_publisher_bars_a_start_until_it_ends():
    rig = Rig()
    true = rig.driver
    rig.wait(1)
    rig.driver = lambda t, q, v: [(0, t, q, v), (0, t, ZEROS, ())]
    rig.wait(0.2)
    assert "contradict" in rig.start() and not rig.sent
    rig.driver = true
    rig.wait(3)
    assert rig.start() == ""


def test_with_two_publishers_from_the_start_neither_is_trusted():
    rig = Rig()
    rig.driver = lambda t, q, v: [(0, t, ZEROS, ()), (0, t, q, v)]
    assert "unknown" in rig.start() and rig.running.feed.contested


def test_states_that_the_controller_contradicts_bar_a_start():
    rig = Rig(reports=True)
    rig.driver = lambda t, q, v: [(0, t, ZEROS, ())]
    assert "where the controller holds it" in rig.start()


def test_an_arm_that_has_moved_since_start_up_is_not_commanded():
    rig = Rig()
    rig.spray(0)
    rig.kill(for_s=0)
    rig.launch()
    assert "moving since this node started" in rig.start()
    assert len(rig.sent) == 1


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize(
    ("delay_s", "skew_s"),
    [(0.07, 0), (0, 0.08), (0, -0.08), (0, -0.3), (0, -2), (0, -50), (0, 4000)],
)
def test_modest_latency_and_any_skew_are_allowed_for(delay_s, skew_s, reports):
    rig = Rig(reports=reports)
    rig.driver = lambda t, q, v: [(delay_s, t + skew_s, q, v)]
    rig.spray()
    assert rig.finish() == "finished"
    assert edge_errors_m(rig).max() < 0.01
    assert rig.record.lateness_s == pytest.approx(delay_s, abs=0.011)


@pytest.mark.parametrize(("clock", "restamp_s"), [("auto", 0), ("shared", 0), ("auto", 0.3)])
def test_very_late_states_never_open_the_gun(clock, restamp_s):
    rig = Rig(reports=True, driver_clock=clock)
    rig.driver = lambda t, q, v: [(0.3, t + restamp_s, q, v)]
    refusal = rig.start()
    assert refusal or rig.finish() == "failed"
    assert "late" in (refusal or rig.state.error) and not rig.cell.recordings


def test_latency_that_sets_in_during_a_run_fails_it():
    rig = Rig()
    rig.spray(0)
    rig.driver = lambda t, q, v: [(0.3, t, q, v)]
    assert rig.finish() == "failed" and "300 ms late" in rig.state.error


def test_a_crawl_shuts_the_gun_and_the_rest_is_resumed():
    rig = Rig()
    rig.spray()
    rig.cell.speed_scaling = 0.03
    rig.until(lambda: rig.state.phase != "running", most_s=1)
    assert not rig.gun and "outside the band" in rig.state.error
    rig.cell.speed_scaling = 1
    rig.finish()
    assert 0 < rig.record.painted_share < 0.5
    assert rig.start("resume") == "" and rig.finish() == "finished"


def test_an_arm_that_crawls_from_the_start_never_sprays():
    rig = Rig()
    rig.cell.speed_scaling = 0.1
    rig.start()
    assert rig.finish() == "failed" and not rig.cell.recordings


def test_a_thick_coat_within_the_band_is_out_of_specification():
    rig = Rig()
    rig.cell.speed_scaling = 0.7
    rig.spray()
    assert rig.finish() == "out_of_spec" and "The mean film is 35." in rig.record.reason


@pytest.mark.parametrize("stops_s", [[0.0], [0.13], [0.5], [0.9], [1.6], [0.3, 0.4]])
@pytest.mark.parametrize("reports", [False, True])
def test_stop_and_resume_lay_the_planned_film(stops_s, reports):
    rig = Rig(reports=reports)
    for k, stop_s in enumerate(stops_s):
        assert rig.start("resume" if k else "paint") == ""
        rig.until(lambda: rig.gun)
        rig.wait(stop_s)
        rig.stop()
        assert rig.finish() == "stopped"
    assert rig.start("resume") == "" and rig.finish() == "finished"
    (summary, film_um), planned_um = rig.laid(), rig.plan.films.planned_um
    assert summary["simulated"]["mean_um"] == pytest.approx(rig.plan.figures.mean_um, rel=0.01)
    thick = planned_um > 0.5 * planned_um.max()
    assert np.abs(film_um[thick] / planned_um[thick] - 1).max() < 0.15


def test_a_dry_run_keeps_the_gun_shut_and_may_be_slow():
    rig = Rig(dry_run=True, dry_run_speed=0.25)
    assert rig.start() == ""
    began_s = rig.now_s()
    assert rig.finish() == "finished" and not rig.cell.recordings and not rig.record.film
    assert rig.now_s() - began_s > 4 * rig.plan.joints.duration_s
    assert rig.cell.position == pytest.approx(rig.plan.joints.position[-1], abs=1e-3)


@pytest.mark.parametrize("cause", ["false", "silent"])
def test_the_permit_bars_a_start_and_losing_it_stops_the_run(cause):
    rig = Rig(permit_topic="air", permit_timeout=0.3)
    permit = rig.cycle.permit.hear
    assert "nothing has come on air" in rig.start()
    rig.each_step = lambda: permit(True)
    rig.spray(0)
    rig.each_step = (lambda: permit(False)) if cause == "false" else lambda: None
    rig.wait(0.4)
    assert not rig.gun and rig.finish() == "failed" and cause in rig.state.error


@pytest.mark.parametrize(("stuck", "error"), [(None, ""), (False, "open"), (True, "shut")])
def test_a_valve_that_does_not_follow_fails_the_run(stuck, error):
    rig = Rig(valve_feedback_topic="valve", valve_timeout=0.1)
    assert "not known to be shut" in rig.start()
    hear = partial(rig.cycle.hear_valve, "sensor")
    rig.each_step = lambda: hear(rig.cell.valve.open)
    rig.spray(0.1 if stuck else 0)
    if stuck is not None:
        rig.each_step = lambda: hear(stuck)
    assert rig.finish() == ("failed" if error else "finished")
    assert not error or f"shown it {error}" in rig.state.error


def test_a_controller_that_takes_one_goal_is_cancelled_and_sent_no_brake():
    rig = Rig(answers=True, preempts=False)
    rig.spray()
    rig.stop()
    assert rig.cancels == 1 and rig.finish() == "stopped" and len(rig.sent) == 1


@pytest.mark.parametrize("answers", [False, True])
def test_a_stop_waits_for_a_state_where_the_arm_may_have_halted_unseen(answers):
    rig = Rig(answers)
    rig.spray(0.4)
    true, rig.driver, rig.cell.speed_scaling = rig.driver, lambda *_: [], 0.0
    rig.wait(0.1)
    rig.stop()
    assert not rig.gun and len(rig.sent) == 1 and not rig.cancels
    rig.driver = true
    rig.until(lambda: len(rig.sent) == 2, most_s=0.05)
    brake, _, _, position, _ = rig.sent[1]
    assert brake.position[0] == pytest.approx(position, abs=0.02)
    rig.cell.speed_scaling = 1.0
    assert rig.finish() == "stopped"


def test_a_stop_that_gets_no_state_to_brake_from_cancels_the_goal():
    rig = Rig(answers=True)
    rig.spray(0.4)
    true, rig.driver = rig.driver, lambda *_: []
    rig.wait(0.1)
    rig.stop()
    rig.until(lambda: rig.cancels, most_s=0.11)
    assert len(rig.sent) == 1 and not rig.cell.controller.running
    rig.driver = true
    assert rig.finish() == "stopped"
    assert "warning: the goal was cancelled: no joint state was fresh" in rig.record.text


@pytest.mark.parametrize("answers", [False, True])
def test_states_at_a_low_rate_still_get_a_brake(answers):
    rig = Rig(answers)
    rig.driver = lambda t, q, v: [(0, t, q, v)] * (round(t * 100) % 8 == 0)
    rig.spray(0.4)
    rig.until(lambda: rig.running.feed.age_s > 0.065)
    replies = []
    rig.service.stop(lambda *reply: replies.append(reply))
    assert rig.state.phase == "seeking"
    rig.until(lambda: len(rig.sent) == 2, most_s=0.03)
    rig.until(lambda: replies, most_s=0.06)
    assert replies == [(True, "the gun is shut, and the arm is braking.")]
    assert rig.finish() == "stopped" and not rig.cancels
    assert "cancelled" not in rig.record.text


def test_a_stop_says_so_if_no_state_comes_to_brake_from():
    rig = Rig()
    rig.spray(0.2)
    rig.driver = lambda *_: []
    rig.wait(0.1)
    braked, text = rig.call(rig.service.stop)
    assert not braked and "cannot be braked" in text and not rig.gun
