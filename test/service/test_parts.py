"""A half-painted part is not lost, and no run goes unrecorded."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from campaign import hold_to_the_true_film
from plates import two_strokes
from rig import Rig

from spray_planner.service.running.journal import read_workpiece
from spray_planner.service.running.ports import CellName


def half_painted(**options):
    rig = Rig(**options)
    rig.spray(0.4)
    rig.stop()
    assert rig.finish() == "stopped" and 0.1 < rig.record.painted_share < 0.4
    return rig


def assert_resumed_to_one_coat(rig):
    assert rig.start("resume") == "" and rig.finish() == "finished"
    assert np.abs(rig.laid()[1] - rig.plan.films.planned_um).max() < 2
    assert rig.record.film.mean_um == pytest.approx(25, rel=0.01)


def restart(rig, replan):
    rig.service.close()
    rig.launch(replan)
    rig.wait(0.5)


def journal(rig):
    (file,) = rig.folder.glob("state/*.part")
    return file


def test_the_same_inputs_give_the_same_identity_wherever_the_arm_has_stopped():
    rig = half_painted(afresh=True)
    identity = rig.record.plan
    assert identity in rig.call(rig.service.planning.replan)[1]
    rig.path = two_strokes([0.03, 0, 0])
    assert identity not in rig.call(rig.service.planning.replan)[1]
    assert "Go back to that plan" in rig.start("resume")
    rig.path = two_strokes()
    restart(rig, replan=True)
    assert rig.service.planning.result.identity == identity
    assert_resumed_to_one_coat(rig)
    restart(rig, replan=True)
    assert rig.service.planning.result.identity == identity


def test_an_arm_that_is_put_into_another_posture_gets_a_plan_in_that():
    rig = Rig(afresh=True)
    first = rig.service.planning.result.runnable.joints.position[0]
    flipped = first * [1, 1, 1, 1, -1, 1] - np.pi * np.sign(first + 1e-9) * [0, 0, 0, 1, 0, 1]
    rig.place(flipped)
    rig.wait(1.5)
    rig.call(rig.service.planning.replan)
    start = rig.service.planning.result.runnable.joints.position[0]
    assert start == pytest.approx(flipped, abs=0.01)


@pytest.mark.parametrize("path", ["gone", "rounded"])
def test_after_a_restart_the_part_is_finished_by_its_own_plan(path):
    rig = half_painted(afresh=True)
    identity, rig.path = rig.record.plan, two_strokes([1e-7, 0, 0])
    restart(rig, replan=path == "rounded")
    assert "painted by plan" in rig.events[len(rig.events) - 1 - (path == "rounded")].text
    assert_resumed_to_one_coat(rig)
    assert rig.record.plan == identity and not list(rig.folder.glob("state/*.part"))


def test_a_kept_plan_is_not_resumed_for_a_job_that_has_changed():
    rig = half_painted()
    rig.source = replace(rig.source, overrides=rig.source.overrides | {"film.target_um": 30})
    restart(rig, replan=False)
    assert "film.target_um was 25.0 and is now 30.0" in rig.start("resume")


def test_a_node_that_is_killed_in_mid_stroke_leaves_a_place_and_a_doubt():
    rig = Rig()
    rig.spray(0.2)
    rig.kill(for_s=4)
    with journal(rig).open("a") as file:
        file.write('{"rows": "AAAA')
    rig.launch(replan=False)
    assert rig.start("resume") == "" and rig.finish() != "finished"
    assert rig.record.uncertain and "killed" in rig.record.unknown[0].cause
    assert rig.laid()[0]["simulated"]["mean_um"] == pytest.approx(25, rel=0.06)
    outcomes = [
        json.loads(each.read_text())["outcome"] for each in sorted(rig.folder.glob("*.json"))
    ]
    assert outcomes[0] == "unfinished" and len(outcomes) == 2


@pytest.mark.parametrize("killed", [True, False])
def test_a_write_that_outlives_the_node_leaves_a_doubt(killed):
    rig = Rig(node=True, sensor_s=0)
    rig.valve.call_s = 1.0
    rig.spray(0)
    rig.until(lambda: rig.state.phase == "stopping")
    rig.wait(0.1)
    assert not rig.laid()[1].any()
    if not killed:
        rig.service.close()
    rig.kill(for_s=3)
    assert rig.laid()[1].max() > 25
    rig.valve.call_s = 0.01
    rig.launch()
    rig.wait(0.7)
    assert rig.start("resume") == "" and rig.finish() == "failed" and rig.record.uncertain


def test_a_valve_that_opens_unasked_is_on_disk_before_the_run_ends():
    rig = half_painted(sensor_s=0.01)
    assert rig.start("resume") == ""
    rig.cell.valve.stuck = True
    rig.wait(0.1)
    rig.cell.valve.stuck = None
    assert not rig.cycle.observer.log.of_kind("command")
    rig.kill(for_s=4)
    rig.launch()
    rig.wait(0.7)
    assert rig.start("resume") == "" and rig.finish() != "finished" and rig.record.uncertain


def test_a_run_begun_by_mistake_warns_and_loses_nothing_until_it_sprays():
    rig = half_painted()
    assert rig.start() == ""
    rig.stop()
    assert rig.finish() == "stopped" and "is given up once the gun opens" in rig.answer[1]
    restart(rig, replan=True)
    assert_resumed_to_one_coat(rig)


def test_require_discard_bars_a_new_run_but_no_dry_one():
    rig = half_painted(require_discard=True)
    assert "require_discard is set" in rig.start()
    rig.set(dry_run=True)
    assert rig.start() == "" and not rig.call(rig.service.discard)[0]
    rig.finish()
    rig.set(dry_run=False)
    assert rig.start() and "given up" in rig.call(rig.service.discard)[1]
    restart(rig, replan=True)
    assert "nothing to resume" in rig.start("resume")
    assert rig.start() == "" and rig.finish() == "finished" and not rig.record.warnings


@pytest.mark.parametrize("damage", ["", "not JSON\n", '{"format": 2}\n', '{"format": 1}\n'])
def test_a_damaged_file_is_named_and_still_needs_a_discard(damage):
    rig = half_painted(require_discard=True)
    file = journal(rig)
    file.write_text(damage)
    restart(rig, replan=True)
    assert f"{file} cannot be read" in rig.start("resume") and "require_discard" in rig.start()
    assert rig.call(rig.service.discard)[0] and rig.start() == ""


def test_a_part_that_was_kept_in_format_1_still_opens():
    part = read_workpiece(Path(__file__).parent / "format_1/cell-0.part")
    assert part.painted_share == pytest.approx(0.1911, abs=1e-3) and part.verdict.met
    assert part.evidence == "confirmation" and part.plan.duration_s == pytest.approx(
        3.234, abs=1e-3
    )


def test_the_part_comes_along_to_another_record_folder(tmp_path):
    rig = half_painted()
    first = rig.folder
    rig.set(record_folder=str(tmp_path))
    rig.spray(0.1, "resume")
    rig.stop()
    rig.finish()
    assert not list(first.glob("state/*.part"))
    restart(rig, replan=False)
    assert_resumed_to_one_coat(rig)


def test_two_cells_share_a_folder_and_nothing_in_it(tmp_path):
    first = half_painted(name=CellName("/line/cell_1"), record_folder=str(tmp_path))
    for name in (CellName("/line/cell_2"), CellName("/line/cell_1", domain=7)):
        assert "nothing to resume" in Rig(name=name, record_folder=str(tmp_path)).start("resume")
    (file,) = tmp_path.glob("*_line.cell_1_paint.json")
    assert json.loads(file.read_text())["cell"] == first.name.namespace


@pytest.mark.parametrize("kind", ["paint", "home"])
def test_a_run_that_could_not_be_recorded_is_refused(tmp_path, kind):
    (tmp_path / "file").touch()
    rig = Rig(record_folder=str(tmp_path / "file/runs"))
    assert "could not be recorded" in rig.start(kind) and not rig.sent


def test_a_folder_that_is_lost_in_mid_run_is_told_in_the_answer(tmp_path):
    rig = Rig(record_folder=str(tmp_path / "runs"))
    rig.spray()
    rig.running.store.flush()
    shutil.rmtree(rig.folder)
    rig.folder.touch()
    assert rig.finish() == "finished" and "not wholly recorded" in rig.answer[1]


@pytest.mark.parametrize("after_s", [-0.02, 0.0, 0.1])
def test_a_stop_after_the_last_stroke_is_a_finished_part(after_s):
    rig = Rig(return_home=True)
    rig.spray()
    last_s = rig.plan.joints.time_s[1:][rig.plan.joints.gun[:-1]].max()
    rig.until(lambda: rig.cycle.observer.place_s > last_s - rig.job.gun.close_delay + after_s)
    rig.stop()
    assert rig.finish() == "finished" and "resume" not in rig.answer[1]
    assert len(rig.sent) == 2 and "nothing to resume" in rig.start("resume")
    hold_to_the_true_film(rig)


@pytest.mark.parametrize("parked", [False, True])
def test_paint_between_runs_is_a_doubt_unless_the_gun_was_turned_away(parked):
    rig = half_painted(sensor_s=0.01)
    if parked:
        rig.place(rig.cell.position + np.array([0.8, 0, 0, 0, 0, 0]))
    restart(rig, replan=True)
    rig.wait(0.5)
    rig.cell.valve.stuck = True
    rig.wait(0.1)
    rig.cell.valve.stuck = None
    rig.wait(0.1)
    restart(rig, replan=False)
    assert rig.start("resume") == "" and (rig.finish() == "finished") == parked
    assert parked or "opened after the run" in rig.record.unknown[0].cause


@pytest.mark.parametrize("sensor_s", [0, 0.05])
@pytest.mark.parametrize("moved_by", ["jogging", "a dry run"])
def test_stray_paint_elsewhere_on_the_part_is_a_doubt(moved_by, sensor_s):
    rig = half_painted(sensor_s=sensor_s)
    joints = rig.plan.joints
    over_last_stroke = joints.position[np.flatnonzero(joints.gun)[-20]]
    if moved_by == "jogging":
        rig.place(over_last_stroke)
        rig.wait(1.0)
    else:
        rig.set(dry_run=True, dry_run_speed=1.0)
        assert rig.start() == ""
        rig.until(lambda: np.abs(rig.cell.position - over_last_stroke).max() < 0.01)
    rig.cell.valve.stuck = True
    rig.wait(0.1)
    rig.cell.valve.stuck = None
    rig.until(lambda: not rig.state.busy)
    rig.set(dry_run=False)
    rig.wait(0.1)
    restart(rig, replan=False)
    assert rig.start("resume") == "" and rig.finish() == "failed"
    stretch = rig.record.unknown[0]
    assert "aimed at the part" in stretch.cause
    nozzle = rig.arm.nozzle_poses(over_last_stroke[None])[0, :3, 3]
    assert stretch.point_m[:2] == pytest.approx(nozzle[:2], abs=0.1)
