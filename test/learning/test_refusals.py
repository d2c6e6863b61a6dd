"""Readings that are not of this part are refused with the likely cause, and nothing is written."""

import json

import numpy as np
import pytest

from spray_planner import load_job


def with_places(points, values):
    rows = (",".join(f"{each:.5f}" for each in row) for row in np.column_stack([points, values]))
    return "\n".join(["x,y,z,thickness_um", *rows])


FAULTS = {
    "look like mils": lambda shop, um: um / 25.4,
    "look like µm that are called mils": lambda shop, um: um * 25.4,
    r"a primer of about 3": lambda shop, um: um + 40,
    "confirm it with --set departures.gain=1.": lambda shop, um: um + 16,
    "would in reverse order": lambda shop, um: um[::-1],
    "1 point later": lambda shop, um: np.roll(um, -1),
    "--position-unit mm": lambda shop, um: with_places(1000 * shop.xyz, um),
    "in the mesh's frame": lambda shop, um: with_places(shop.xyz - [0.5, 0.2, 0], um),
    "of another part, or of this one in another pose": lambda shop, um: with_places(
        shop.xyz + 0.1, um
    ),
    "in another order than the points": lambda shop, um: um * np.resize([1.2, 0.8, 0.85, 1.15], 30),
    "at 3 usable places": lambda shop, um: um[:3],
    "line 32: '31' is not among the points": lambda shop, um: np.r_[um, 25],
    "29 readings for 30 points": lambda shop, um: "\n".join(f"{each:.1f}" for each in um[1:]),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_readings_that_fit_no_model(shop, learn, tmp_path, cause):
    (tmp_path / "learned.yaml").write_text("the last good one")
    status, printed, error = learn(FAULTS[cause](shop, shop.gauge()))
    assert (status, printed) == (2, "") and cause in error
    assert sorted(file.name for file in tmp_path.iterdir()) == ["learned.yaml", "readings.csv"]
    assert (tmp_path / "learned.yaml").read_text() == "the last good one"


def test_a_confirmed_gain_is_learned_and_not_left_to_hide_the_file(shop, learn, tmp_path):
    (job := shop.folder / "with_gain.yaml").write_text(
        shop.job.read_text() + "departures: {gain: 1.5}\n"
    )
    for options, source in ((("--set", "departures.gain=1.5"), shop.job), ((), job)):
        assert learn(1.8 * shop.gauge(), *options, job=source)[0] == 0
        assert load_job(tmp_path / "learned.yaml").departures.gain == pytest.approx(1.62, abs=0.08)


def test_a_noisy_gauge_can_be_declared(shop, learn):
    readings = shop.gauge(noise=0.11)
    assert "--gauge-noise" in learn(readings)[2]
    assert learn(readings, "--gauge-noise", 0.1)[0] == 0


def test_one_place_off_the_part_is_left_out(shop, learn):
    points = shop.xyz + 0.004 * shop.normals
    points[2] += 1
    status, printed, warned = learn(with_places(points, shop.gauge()))
    assert (
        status == 0 and "From 29 gauged" in printed and "off the painted surface: line 4" in warned
    )


def test_a_plan_for_another_part_is_refused(shop, learn):
    status, _, error = learn(shop.gauge(), "--set", "part.pose.xyz=[0.5, 0.25, 0]")
    assert status == 2 and "is for another part: part.pose.xyz" in error


def test_no_input_is_written_over(shop, command, tmp_path):
    (readings := tmp_path / "new_gauged.csv").write_text(
        text := with_places(shop.xyz, shop.gauge())
    )
    given = "--job", shop.job, "--readings", readings, "--out", tmp_path / "new.yaml"
    assert "would overwrite an input" in command("learn", shop.plan, *given)[2]
    given = "--job", shop.job, "--out", readings
    assert "not as gauge-points wrote it" in command("gauge-points", shop.plan, *given)[2]
    assert "may hold real" in command("rehearse", shop.plan, *given, "--points", shop.points)[2]
    assert readings.read_text() == text


def test_a_taught_path_is_not_written_over(shop, learn, tmp_path):
    (taught := tmp_path / "learned_path.csv").write_text(
        text := (shop.folder / "path.csv").read_text() + "\n# Mine.\n"
    )
    status, _, error = learn(shop.gauge(), "--set", f"path.file={taught}")
    assert status == 2 and "would overwrite an input" in error and taught.read_text() == text


class TestARunsRecord:
    @pytest.fixture
    def record(self, shop, tmp_path):
        def write(**changes):
            summary = json.loads((shop.plan / "summary.json").read_text())
            fields = {"plan": summary["identity"], "painted_share": 1.0, "film": {"mean_um": 30.0}}
            (file := tmp_path / "run.json").write_text(json.dumps(fields | changes))
            return "--record", file

        return write

    @pytest.mark.parametrize("has_sprays", [True, False])
    def test_a_slow_run_is_not_taken_for_a_heavy_gun(
        self, shop, learn, record, tmp_path, has_sprays
    ):
        from spray_planner import Planner
        from spray_planner.learning.trial import TrialPart
        from spray_planner.outputs.sprays_table import sprays_text

        if has_sprays:
            job = load_job(shop.job)
            sprays = TrialPart.load(shop.plan, job, Planner().booth(job)).sprays
            slow = sprays._replace(dwell_s=1.2 * sprays.dwell_s)
            (tmp_path / "run.sprays.csv").write_text(sprays_text(slow))
        status, printed, warned = learn(1.2 * shop.gauge({}), *record())
        assert status == 0 and "agree with the job's model" in printed
        assert ("the plan's motion is used" in warned) != has_sprays

    @pytest.mark.parametrize(
        ("changes", "cause"),
        [
            ({"uncertain": True}, "film is uncertain"),
            ({"painted_share": 0.5}, "half painted"),
            ({"film": None}, "laid no paint"),
            ({"plan": "other"}, "is of plan other"),
            ({"film": "thick"}, "is not the record of a run"),
        ],
    )
    def test_one_that_does_not_tell_the_film_is_refused(self, shop, learn, record, changes, cause):
        status, _, error = learn(shop.gauge(), *record(**changes))
        assert status == 2 and cause in error
