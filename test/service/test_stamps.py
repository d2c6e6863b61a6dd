"""The film stays true when the joint states are late, or their clock is skewed or set."""

from dataclasses import replace

import numpy as np
import pytest
from endings import departure_um, ends
from rig import Rig


@pytest.mark.parametrize("step_s", [0.08, -0.08, 0.4, -0.4, 3600, -3600])
@pytest.mark.parametrize("clocks", ["computer", "driver", "computer and driver"])
def test_a_step_of_a_clock_changes_nothing(clocks, step_s):
    rig = Rig(return_home=True)
    rig.spray(0.3)
    rig.computer_offset_s += step_s * ("computer" in clocks)
    rig.driver_offset_s += step_s * ("driver" in clocks)
    rig.until(lambda: rig.answer)
    assert rig.answer[0] and np.abs(departure_um(rig)).max() < 0.5
    assert rig.records[0].film.mean_um == pytest.approx(25, rel=0.003)
    assert rig.records[0].duration_s == pytest.approx(rig.sent[0][0].duration_s, abs=0.2)


@pytest.mark.parametrize("after_s", [-0.3, -0.05, 0.03, 0.06, 0.15])
@pytest.mark.parametrize(("ahead_s", "step_s"), [(0.024, -0.024), (0, -0.142)])
def test_a_drivers_clock_may_be_set_back_as_the_run_starts(ahead_s, step_s, after_s):
    rig = Rig()
    rig.driver_offset_s += ahead_s
    rig.wait(1)
    set_s = rig.now_s() + 0.4 + after_s
    rig.driver = lambda t, q, v: [(0, t + step_s * (t >= set_s), q, v)]
    rig.wait(0.4)
    assert rig.start() == "" and ends(rig) == "finished"
    assert np.abs(departure_um(rig)).max() < 0.5


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize(
    ("delay_s", "behind_s", "after_s"), [(0.08, 0, 0.1), (0.2, 0, 0.14), (0, 0.08, 0)]
)
def test_latency_is_not_mistaken_for_skew_when_the_start_is_slow(
    delay_s, behind_s, after_s, reports
):
    rig = Rig(reports=reports, plate="long")
    rig.driver = lambda t, q, v: [(delay_s, t - behind_s, q, v)]
    rig.wait(1)
    assert rig.start() == ""
    rig.wait(after_s)
    rig.cell.speed_scaling = 0.1
    rig.wait(0.6)
    rig.cell.speed_scaling = 1.0
    assert ends(rig) == "finished" or "driver_clock" in rig.record.text


@pytest.mark.parametrize("behind_s", [0.2, -0.3])
def test_latency_that_a_skewed_clock_hides_is_a_doubt(behind_s):
    rig = Rig(reports=True)
    rig.driver = lambda t, q, v: [(0.12, t - behind_s, q, v)]
    rig.wait(1)
    assert rig.start() == "" and ends(rig) == "failed"
    assert "may be latency" in rig.record.unknown[0].cause


def test_a_slow_reference_does_not_pass_latency_off_as_skew():
    rig = Rig(reports=True)
    past, reference = [], rig.link.reference
    rig.driver = lambda t, q, v: past.append(reference(None)) or [(0.2, t, q, v)]
    rig.link.reference = lambda _: replace(past[-20:][0], heard_s=rig.now_s())
    rig.wait(1)
    assert rig.start() == "" and ends(rig) == "failed" and "200 ms late" in rig.record.reason


def test_clocks_that_are_synchronised_between_runs_cure_late_states():
    rig = Rig(driver_clock="shared")
    rig.computer_offset_s += 2
    rig.launch()
    assert "too busy" in (refusal := rig.start()) and "network" in refusal
    rig.computer_offset_s -= 2
    rig.wait(2)
    assert rig.start() == "" and ends(rig) == "finished"
