"""A record's film is what was truly laid, or says that it is not sure."""

import json

import numpy as np
import pytest
from endings import departure_um, ends, resumed
from rig import Rig

from spray_planner import Planner
from spray_planner.outputs.sprays_table import read_sprays, sprays_file

EVIDENCE = {"commands": {}, "confirmation": {"node": True}, "feedback": {"sensor_s": 0.01}}


@pytest.mark.parametrize("evidence", EVIDENCE)
def test_the_record_names_its_evidence(evidence):
    rig = Rig(**EVIDENCE[evidence])
    rig.spray()
    assert ends(rig) == "finished" and not rig.record.uncertain
    (file,) = rig.folder.glob("*.json")
    assert json.loads(file.read_text())["evidence"] == evidence


def test_a_valve_node_that_confirms_nothing_is_no_better_evidence_than_the_commands():
    rig = Rig(node=True)
    rig.cycle.valve.confirms = False
    rig.spray()
    assert ends(rig) == "finished" and rig.record.evidence == "commands"


@pytest.mark.parametrize("answers", [False, True])
@pytest.mark.parametrize("evidence", EVIDENCE)
def test_a_stall_fails_the_run_and_only_the_valves_word_saves_the_part(evidence, answers):
    rig = Rig(answers, **EVIDENCE[evidence])
    rig.spray(0.1)
    rig.stall(0.6)
    assert ends(rig) == "failed" and "stalled for 0.6" in rig.record.reason
    assert len(rig.sent) == 2 and len(rig.laid()[0]["gun_edges"]) == 2
    assert resumed(rig) == ("failed" if evidence == "commands" else "finished")
    assert rig.record.uncertain == (evidence == "commands")
    assert np.abs(departure_um(rig)).max() < 3


@pytest.mark.parametrize("reading", np.arange(0, 100, 5.5))
def test_a_stall_in_the_midst_of_a_callback_is_noticed_too(reading):
    rig = Rig(node=True)
    rig.spray(0.1)
    rig.stall_at_reading(reading, 0.6)
    assert ends(rig) == "failed" and "stalled for 0." in rig.record.reason
    assert rig.record.painted_share < 0.25


@pytest.mark.parametrize("sent_first", [False, True])
def test_a_stall_as_the_gun_opens_leaves_its_whole_length_in_doubt(sent_first):
    rig = Rig()
    publish = rig.valve.publish

    def send(is_open):
        if is_open and sent_first:
            publish(True)
        if is_open:
            rig.valve.publish = publish
            rig.stall(0.72)
            rig.wait(0.7)
        if not (is_open and sent_first):
            publish(is_open)

    rig.valve.publish = send
    assert rig.start() == "" and ends(rig) == "failed"
    assert "stalled" in rig.record.unknown[0].cause


@pytest.mark.parametrize("while_sending", [False, True])
@pytest.mark.parametrize("evidence", EVIDENCE)
def test_after_a_stall_only_an_open_that_was_being_sent_goes_out(evidence, while_sending):
    rig = Rig(**EVIDENCE[evidence])
    rig.spray(0.1)
    publish, sent = rig.valve.publish, []

    def send(is_open):
        if while_sending and not sent:
            rig.stall(0.62)
            rig.wait(0.6)
        sent.append(is_open)
        publish(is_open)

    rig.valve.publish = send
    if not while_sending:
        rig.stall(0.6)
    assert ends(rig) == "failed" and "stalled for 0.6" in rig.record.reason
    assert sent[0] == while_sending and not any(sent[1:])


def test_a_brake_that_takes_long_to_find_is_no_gap_in_the_paint():
    rig = Rig()
    rig.spray(0.4)
    rig.stop()
    rig.stall(0.4)
    assert ends(rig) == "stopped" and not rig.cycle.observer.log.of_kind("gap")


def test_a_stall_that_misses_a_stroke_is_resumed_from_its_start():
    rig = Rig()
    rig.spray()
    rig.until(lambda: not rig.gun)
    rig.wait(0.2)
    rig.stall(0.9)
    assert ends(rig) == "failed" and rig.record.painted_share == pytest.approx(0.5, abs=0.01)
    assert resumed(rig) == "finished"


@pytest.mark.parametrize(("spraying", "stall_s"), [(True, 0.15), (False, 0.4)])
def test_a_stall_that_costs_no_paint_is_no_fault(spraying, stall_s):
    rig = Rig(node=True)
    rig.spray() if spraying else rig.start()
    rig.stall(stall_s)
    assert ends(rig) == "finished"


def test_with_no_listener_only_a_run_without_paint_starts():
    rig = Rig()
    rig.valve.listened_to = False
    assert "nothing listens on gun" in rig.start() and not rig.sent
    rig.set(dry_run=True)
    assert rig.start() == "" and rig.finish() == "finished"
    assert rig.start("home") == "" and rig.finish() == "finished"
    assert rig.record.text == "finished"


@pytest.mark.parametrize(
    ("node", "how", "sure"),
    [(True, "ended", True), (True, "standby", True), (True, "killed", False), (False, "", False)],
)
def test_a_valve_lost_in_mid_run_brakes_it_and_allows_a_resume(node, how, sure):
    rig = Rig(node=node)
    rig.spray(0.3)
    rig.valve.end(how)
    assert ends(rig) == "failed" and len(rig.sent) == 2 and rig.record.painted_share < 1
    assert rig.start("resume") and len(rig.sent) == 2
    rig.valve.restart()
    rig.wait(0.2)
    assert (resumed(rig) == "finished") == sure != rig.record.uncertain


def test_a_valve_node_that_has_gone_is_missed_though_something_else_listens():
    rig = Rig(node=True)
    rig.wait(0.5)
    rig.valve.end("ended")
    rig.valve.has_valve_node = False
    rig.wait(0.5)
    assert "valve_node has been silent" in rig.start() and not rig.sent


def test_a_dropout_that_the_sensor_shows_is_in_the_film():
    rig = Rig(sensor_s=0)
    rig.spray(0.4)
    rig.cell.valve.stuck = False
    rig.wait(0.2)
    rig.cell.valve.stuck = None
    assert ends(rig) == "out_of_spec" and not rig.record.uncertain
    assert rig.record.film.min_um == pytest.approx(rig.laid()[0]["simulated"]["min_um"], abs=0.5)


def test_a_valve_that_frees_itself_between_two_reports_leaves_a_doubt():
    rig = Rig(sensor_s=0.1)
    rig.cell.valve.stuck = False
    rig.spray(0)
    rig.until(lambda: not rig.gun)
    rig.cell.valve.stuck = None
    assert ends(rig) == "failed" and not rig.cycle.observer.log.of_kind("report")
    assert rig.laid()[1].max() > 0.1 and "between two reports" in rig.record.unknown[0].cause


@pytest.mark.parametrize("phase_s", np.arange(0, 0.05, 0.01))
def test_an_early_shut_that_a_slow_sensor_hides_is_no_success(phase_s):
    rig = Rig(sensor_s=0.05, plate="long")
    rig.wait(0.7 + phase_s)
    rig.spray()
    rig.until(lambda: not rig.gun)
    rig.until(lambda: rig.gun)
    rig.until(lambda: not rig.gun)
    rig.cell.valve.stuck = False
    assert ends(rig) != "finished" and rig.record.uncertain


@pytest.mark.parametrize(("plate", "sensor_s"), [("narrow", 0.05), ("long", 0.01)])
def test_a_sampling_sensor_that_is_fast_enough_for_the_job_allows_success(plate, sensor_s):
    rig = Rig(sensor_s=sensor_s, plate=plate)
    rig.spray()
    assert ends(rig) == "finished"


def test_a_valve_that_a_prompt_sensor_never_shows_open_has_laid_nothing():
    rig = Rig(sensor_s=0)
    rig.cell.valve.stuck = False
    rig.spray(0)
    assert ends(rig) == "failed" and not rig.record.uncertain
    rig.cell.valve.stuck = None
    assert resumed(rig) == "finished"


def test_a_sensor_that_falls_silent_is_not_taken_at_its_last_word():
    rig = Rig(sensor_s=0.01)
    assert rig.start() == ""
    rig.sensor_s = None
    assert ends(rig) == "failed" and "reports stopped" in rig.record.unknown[0].cause


def test_a_slow_driver_fails_the_run_and_is_waited_for():
    rig = Rig(node=True)
    rig.valve.call_s = 0.6
    rig.spray(0)
    rig.until(lambda: rig.answer)
    assert not rig.cell.valve.open and "does not follow" in rig.answer[1]
    assert ends(rig) == "failed" and rig.record.uncertain


@pytest.mark.parametrize("answers", [False, True])
def test_an_unseen_halt_is_unknown_and_the_record_says_where(answers):
    rig = Rig(answers)
    rig.spray(0.3)
    true, rig.driver = rig.driver, lambda *_: []
    rig.cell.controller.hold(rig.cell.position)
    rig.link.has_goal, halt = False, rig.arm.nozzle_poses(rig.cell.position[None])[0, :3, 3]
    assert ends(rig) == "failed" and rig.record.uncertain
    rig.driver = true
    rig.wait(1)
    assert resumed(rig) != "finished" and rig.record.uncertain
    worst = rig.record.unknown[0]
    assert "not seen" in worst.cause and worst.from_xyz == pytest.approx(halt, abs=0.01)
    assert worst.point_m[:2] == pytest.approx(halt[:2], abs=0.03)
    assert departure_um(rig).min() > -3  # it went on from where the arm was found


def test_the_gun_is_not_opened_on_stale_states():
    rig = Rig()
    rig.spray()
    rig.until(lambda: not rig.gun)
    rig.wait(0.35)
    true, rig.driver = rig.driver, lambda *_: []
    assert ends(rig) == "failed" and "where the gun was to open" in rig.record.reason
    rig.driver = true
    rig.wait(1)
    assert resumed(rig) == "finished"


def test_no_brake_starts_from_the_head_of_a_backlog():
    rig = Rig()
    rig.spray(0.3)
    thaw_s = rig.now_s() + 0.8
    rig.driver = lambda t, q, v: [(max(thaw_s - t, 0) * 0.9, t, q, v)]
    rig.wait(0.1)
    rig.cell.speed_scaling = 0.0
    rig.until(lambda: len(rig.sent) == 2)
    brake, _, _, position, _ = rig.sent[1]
    assert brake.position[0] == pytest.approx(position, abs=0.02)


def test_states_that_return_late_after_the_end_still_brake_the_arm():
    rig = Rig()
    rig.spray(0.1)
    rig.driver = lambda *_: []
    rig.until(lambda: rig.answer)
    rig.driver = lambda t, q, v: [(0.2, t, q, v)]
    rig.wait(0.7)
    assert len(rig.sent) == 2 and not rig.state.unbraked


def test_a_gap_in_which_the_arm_keeps_up_with_the_plan_is_no_doubt():
    rig = Rig()
    rig.spray(0.1)
    true, rig.driver = rig.driver, lambda *_: []
    rig.wait(0.3)
    rig.driver = true
    assert ends(rig) == "finished" and not rig.record.uncertain


@pytest.mark.parametrize("ramp_s", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("reports", [False, True])
def test_a_pause_at_the_pendant_leaves_no_blob_and_is_counted(reports, ramp_s):
    rig, ramp = Rig(reports=reports), np.arange(0, ramp_s - 1e-9, 0.01) / ramp_s
    rig.spray(0.4)
    for scaling in (*ramp[::-1], *[0.0] * 100, *ramp, 1.0):
        rig.cell.speed_scaling = scaling
        rig.step()
    ends(rig)
    assert np.abs(departure_um(rig)).max() < 7
    assert rig.record.film.max_um == pytest.approx(rig.laid()[0]["simulated"]["max_um"], abs=0.3)


@pytest.mark.parametrize("reports", [True, "fanuc"])
@pytest.mark.parametrize("stop_s", [0.1, 0.5, 1.2])
def test_the_brake_joins_the_reference_whatever_time_that_gives(reports, stop_s):
    rig = Rig(reports=reports)
    rig.spray(stop_s)
    reference = rig.cell.controller.position
    assert np.abs(rig.cell.error).max() > 0.004
    rig.stop()
    assert rig.cell.controller.position == pytest.approx(reference, abs=1e-4)


def test_a_valve_that_opens_while_the_film_is_judged_spoils_the_success():
    rig = Rig(sensor_s=0.01)
    rig.spray()

    def leak():
        if rig.state.phase == "judging" and not rig.cell.valve.stuck:
            rig.cell.valve.stuck = True
            rig.running.hear_valve("sensor", True)

    rig.service.tick = lambda tick=rig.service.tick: (tick(), leak())
    rig.running.read = lambda *message, read=rig.running.read: (read(*message), leak())
    assert rig.finish() == "failed" and rig.record.uncertain
    assert "opened after the run" in rig.record.unknown[0].cause


def test_a_whole_part_keeps_the_sprays_that_laid_its_film():
    rig = Rig()
    rig.spray()
    assert ends(rig) == "finished"
    (file,) = rig.folder.glob("*.json")
    model = Planner().cell(rig.job).film_model
    film_um = model.lay(*read_sprays(sprays_file(file)))
    laid = model.figures(film_um)
    assert (laid.mean_um, laid.std_um) == pytest.approx(
        (rig.record.film.mean_um, rig.record.film.std_um), rel=0.02
    )
