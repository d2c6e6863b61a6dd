"""Runs with brushes and coats, against the simulated cell."""

import numpy as np
import pytest
from rig import Rig

FLASH_S = 8.0


def standing(rig):
    return rig.state.following and rig.cell.recordings == [] and waited_s(rig) > 1


def waited_s(rig):
    log = rig.cell._recording
    return log.time_s[-1] - log.time_s[-2] if log and log.painted else 0.0


def second_coat_due_s(rig):
    """From the first paint to the first of the second coat, as planned."""
    first, second = rig.plan.coats.values()
    return second.start_s - first.start_s


def note_edges(rig):
    """Each time that paint starts, with the brush that it has then."""
    starts, was_open = [], [False]

    def note():
        if rig.cell.valve.open and not was_open[0]:
            starts.append((rig.now_s(), rig.cell.valve.brush))
        was_open[0] = rig.cell.valve.open

    rig.each_step = note
    return starts


@pytest.mark.parametrize("scaling", [1.0, 0.6])
def test_all_coats_are_one_run_and_the_wait_is_no_stall(scaling):
    rig = Rig(plate="coats", pause_timeout=1.0, answers=True)
    rig.cell.speed_scaling, starts, phases = scaling, note_edges(rig), set()
    assert rig.start() == ""
    rig.until(lambda: phases.add(rig.state.phase) or rig.answer, 90)
    assert rig.finish() == ("finished" if scaling == 1 else "out_of_spec")
    assert "paused" not in phases and not rig.record.uncertain
    assert [brush for _, brush in starts] == [2, 2, 5, 5]
    laid, planned = rig.laid()[0]["simulated"], rig.plan.figures
    for figure in ("mean_um", "paint_ml"):
        assert laid[figure] == pytest.approx(getattr(planned, figure) / scaling, rel=0.02)
        assert getattr(rig.record.film, figure) == pytest.approx(laid[figure], rel=0.015)
    assert rig.record.paint_ml == pytest.approx(laid["paint_ml"], rel=0.015)


def test_an_arm_that_stays_after_its_wait_has_stalled():
    rig = Rig(plate="coats", pause_timeout=1.0)
    assert rig.start() == ""
    rig.until(lambda: standing(rig))
    rig.cell.speed_scaling = 0.0
    rig.until(lambda: rig.answer)
    assert "stood still" in rig.answer[1] and not rig.gun


def test_a_jolt_does_not_end_the_wait():
    rig = Rig(plate="coats", pause_timeout=1.0)
    assert rig.start() == ""
    rig.until(lambda: standing(rig))
    honest, rig.driver = rig.driver, lambda stamp_s, q, v: [(0.0, stamp_s, q + 0.003, v)]
    rig.wait(0.03)
    rig.driver = honest
    assert rig.finish() == "finished"


def test_a_pause_in_the_wait_only_lengthens_it():
    rig = Rig(plate="coats")
    assert rig.start() == ""
    rig.until(lambda: standing(rig))
    rig.cell.speed_scaling = 0.0
    rig.wait(12)
    rig.cell.speed_scaling = 1.0
    assert rig.finish() == "finished"


@pytest.mark.parametrize("later_s", [0.0, 30.0])
@pytest.mark.parametrize("restart", [False, True])
def test_a_resume_between_the_coats_keeps_the_flash_off(later_s, restart):
    rig = Rig(plate="coats")
    starts = note_edges(rig)
    assert rig.start() == ""
    rig.until(lambda: standing(rig))
    rig.stop()
    assert rig.finish() == "stopped"
    if restart:
        rig.kill()
        rig.launch(replan=False)
    rig.wait(later_s + 0.5)
    resumed_s = rig.now_s()
    assert rig.start("resume") == "" and rig.finish() == "finished"
    assert [brush for _, brush in starts] == [2, 2, 5, 5]
    assert starts[2][0] - starts[0][0] > second_coat_due_s(rig) - 0.1
    assert starts[2][0] - resumed_s < (5 if later_s else FLASH_S + 3)


@pytest.mark.parametrize("burst", [0, 2])
def test_a_resume_goes_on_in_the_coat_and_with_the_brush_that_it_left(burst):
    rig = Rig(plate="coats")
    starts = note_edges(rig)
    assert rig.start() == ""
    rig.until(lambda: len(starts) > burst)
    rig.wait(0.3)
    rig.stop()
    assert rig.finish() == "stopped"
    rig.cell.valve.brush = rig.cycle.gun.brush = 0  # as after another job
    assert rig.start("resume") == "" and rig.finish() == "finished"
    assert [brush for _, brush in starts] == np.insert(
        [2, 2, 5, 5], burst, starts[burst][1]
    ).tolist()
    assert rig.laid()[0]["simulated"]["mean_um"] == pytest.approx(
        rig.plan.figures.mean_um, rel=0.03
    )


def test_no_paint_flows_unless_something_sets_the_brush():
    rig = Rig(plate="coats", node=True)
    assert "nothing listens on brush" in rig.start()
