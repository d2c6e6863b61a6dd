"""From a gauged part to a better second one, in a booth whose laws are written apart."""

import json
import re

import numpy as np
import pytest
import yaml
from booths import WORN
from scipy.spatial import cKDTree

from spray_planner import Planner, load_job, write_plan
from spray_planner.examples import EXAMPLES
from spray_planner.outputs.saved import read_tool


def planned(job_file, report=False):
    plan = Planner().plan(load_job(job_file))
    write_plan(plan, job_file.with_suffix(""), report)
    return plan, job_file.with_suffix("")


def errors(printed):
    return [
        float(each) for each in re.search(r"([\d.]+)% before, ([\d.]+)% after", printed).groups()
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_second_part_is_on_target(shop, learn, tmp_path, seed):
    status, printed, warned = learn(shop.gauge(seed=seed))
    assert (status, warned) == (0, "")
    plan, second = planned(tmp_path / "learned.yaml")
    first_um, second_um = (shop.real_film_um(each)[0] for each in (shop.plan, second))
    assert np.mean(np.abs(first_um / 25 - 1) < 0.1) < 0.4
    assert np.mean(np.abs(second_um / 25 - 1) < 0.1) > 0.95
    assert second_um.mean() == pytest.approx(25, rel=0.02)
    assert plan.summary()["gun"]["provenance"] == "learned"
    before, after = errors(printed)
    assert before > 12 and 1.5 < after < 5


def test_it_names_what_it_found_and_the_errors_hold_the_truth(shop, learn, tmp_path):
    _, printed, _ = learn(shop.gauge(noise=0.01), "--gauge-noise", 0.01)
    fan = re.search(r"he fan is (\d+)% \(±(\d)%\) narrower: check the air cap", printed)
    assert abs(int(fan[1]) - 8) <= 3 * int(fan[2])
    assert re.search(r"lays (9|1[01])% \(±[\d.]+%\) less paint", printed)
    found = load_job(tmp_path / "learned.yaml").departures
    error = np.sqrt(np.array(found.covariance)[np.cumsum(np.arange(1, 14)) - 1])
    for key, at in (("gain", 0), ("slant_power", 8), ("fade_per_m", 9)):
        assert abs(getattr(found, key) - WORN[key]) < 3 * error[at]


def test_the_new_job_keeps_the_old_ones_text_and_gun(shop, learn, tmp_path):
    learn(shop.gauge())
    text = (tmp_path / "learned.yaml").read_text()
    assert "# The shop's own remark." in text and "# taught by hand" in text
    old, new = load_job(shop.job), load_job(tmp_path / "learned.yaml")
    assert new.model_copy(update={"departures": old.departures}) == old


def test_readings_that_agree_change_next_to_nothing(shop, learn, tmp_path):
    _, printed, _ = learn(shop.gauge({}))
    assert "agree with the job's model" in printed and "check" not in printed
    first_um, second_um = (
        shop.real_film_um(each, {})[0]
        for each in (shop.plan, planned(tmp_path / "learned.yaml")[1])
    )
    assert np.sqrt(np.mean((second_um / first_um - 1) ** 2)) < 0.015


def test_what_no_law_explains_goes_into_the_correction(shop, learn, tmp_path):
    def draught(points):
        return 1 + 0.5 * (points[:, 0] - 0.5)

    _, printed, _ = learn(shop.gauge() * draught(shop.xyz))
    assert "no law of ours explains" in printed
    film_um, points = shop.real_film_um(planned(tmp_path / "learned.yaml")[1])
    assert np.std(film_um * draught(points)) / 25 < 0.045 < np.std(draught(points)) / 1.5


def test_strays_are_named_and_do_no_harm(shop, learn, tmp_path):
    readings = shop.gauge()
    learn(readings, out="clean.yaml")
    readings[[4, 11, 20]] *= [1.5, 0.0, 10]
    status, _, warned = learn(readings)
    assert status == 0 and re.findall(r"point (\d+) is left out as a stray", warned) == [
        "5",
        "12",
        "21",
    ]
    clean, other = (planned(tmp_path / f"{name}.yaml")[0] for name in ("clean", "learned"))
    assert other.figures.paint_ml == pytest.approx(clean.figures.paint_ml, rel=0.02)


def test_several_parts_are_learned_at_once_or_in_turn(shop, learn, command, tmp_path):
    def doubt(name):
        """The variance of the loss with distance."""
        return load_job(tmp_path / f"{name}.yaml").departures.covariance[54]

    learn(shop.gauge())
    _, second = planned(tmp_path / "learned.yaml")
    (tmp_path / "readings.csv").rename(tmp_path / "a.csv")
    again = learn(
        shop.gauge(seed=1, plan=second), job=tmp_path / "learned.yaml", plan=second, out="turn.yaml"
    )
    tables = "--readings", tmp_path / "a.csv", tmp_path / "readings.csv", "--points", shop.points
    both = command(
        "learn", shop.plan, second, "--job", shop.job, *tables, "--out", tmp_path / "both.yaml"
    )
    assert again[0] == both[0] == 0 and "60 gauged places on 2 parts" in both[1]
    assert errors(again[1])[0] < 5
    assert doubt("both") < 0.95 * doubt("learned") < 0.05
    assert doubt("turn") < 1.2 * doubt("learned")  # a booth may have changed meanwhile
    for name in ("turn", "both"):
        film_um = shop.real_film_um(planned(tmp_path / f"{name}.yaml")[1])[0]
        assert film_um.mean() == pytest.approx(25, rel=0.015)


def test_the_booth_file_serves_another_part(shop, learn, tmp_path):
    import booths
    from scenes import make_job, raster

    learn(shop.gauge())
    stored = yaml.safe_load((tmp_path / "learned_booth.yaml").read_text())
    assert not {"shift", "correction", "uncertainty"} & set(stored["departures"])
    job = make_job(tmp_path, departures__file=str(tmp_path / "learned_booth.yaml"))
    plan = Planner().plan(job, raster(height=0.3))
    surface = plan.film_model.surface
    real_um = booths.film_um(plan.tool, surface.points[::80], surface.normals[::80], WORN)
    assert real_um.mean() == pytest.approx(25, rel=0.03)
    assert "learned from readings of another part" in plan.verdict.unchecked[-1].text


def test_the_report_has_the_titles_and_the_readings_as_text(shop, learn, tmp_path):
    readings = shop.gauge()
    learn(readings)
    html = (planned(tmp_path / "learned.yaml", report=True)[1] / "report.html").read_text()
    for shown in ("007 &lt;b&gt;", "C", "Grey &amp; &lt;i&gt;glossy&lt;/i&gt;", "learned"):
        assert f"<dd>{shown}</dd>" in html
    table = html.partition('<table id="gauged">')[2].partition("</table>")[0]
    rows = re.findall(
        r"point (\d+)</th>.*?>([\d.]+)</td><td class=\"number\">([\d.]+)<", table, re.S
    )
    wanted = np.column_stack([np.arange(1, 31), readings, shop.predicted_um])
    assert np.array(rows, float) == pytest.approx(wanted, abs=0.15)


@pytest.mark.slow
def test_a_plan_of_few_points_is_kept_with_its_curves(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = EXAMPLES["door"], "--set", "limits.max_points=400", "--set", "path.max_shift=0.03"
    command("plan", *job, "--out", "first", "--no-report")
    command("gauge-points", "first", "--job", *job, "--out", "points.csv")
    given = "first", "--job", *job, "--points", "points.csv"
    command("rehearse", *given, "--out", "read.csv")
    command("learn", *given, "--readings", "read.csv", "--out", "new.yaml")
    plan = Planner().plan(load_job("new.yaml"))
    assert plan.verdict.met and not plan.diagnostics and len(plan.tool.gun) < 400


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cover", "turntable"])
def test_an_example_keeps_its_strokes_and_improves(command, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    job = "--job", EXAMPLES[name]
    steps = [
        ("plan", EXAMPLES[name], "--out", "first", "--no-report"),
        ("gauge-points", "first", *job, "--out", "points.csv"),
        ("rehearse", "first", *job, "--points", "points.csv", "--out", "read.csv"),
        (
            "learn",
            "first",
            *job,
            "--points",
            "points.csv",
            "--readings",
            "read.csv",
            "--out",
            "a/b.yaml",
        ),
        ("plan", "a/b.yaml", "--out", "second", "--no-report"),
        ("rehearse", "second", "--job", "a/b.yaml"),
    ]
    results = [command(*step) for step in steps]
    assert [status for status, *_ in results] == [0] * 6, results
    shares = [int(re.search(r"(\d+)% of the area", results[k][1])[1]) for k in (2, 5)]
    assert shares[0] < 50 and shares[1] > 85
    first, second = read_tool("first"), read_tool("second")
    assert cKDTree(first.xyz).query(second.xyz[second.gun])[0].max() < 0.02
    one, two = (
        json.loads((tmp_path / n / "summary.json").read_text()) for n in ("first", "second")
    )
    assert one["strokes"]["posture_changes"] == two["strokes"]["posture_changes"]
    assert one["shop_limits"]["spray_speed_ratio"] == two["shop_limits"]["spray_speed_ratio"]
