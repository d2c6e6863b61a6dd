import json

import numpy as np
import pytest
import trimesh
import yaml

from spray_planner.commands.main import main

DOWN = (1, 0, 0, 0)
DRY_ML_S = 60 / 60 * 0.5 * 0.8
JOB = {
    "part": {"mesh": "plate.stl", "facing": [0, 0, 1]},
    "gun": {
        **{"model": "beta", "standoff": 0.2, "size": [0.1, 0.2], "beta": [2, 2]},
        **{"flow_ml_min": 60, "solids": 0.5, "transfer_efficiency": 0.8},
    },
    "film": {"target_um": 10},
}


def stroke():
    """At rest for 1 s, 0.6 m in 3 s, and at rest again; slowly at first."""
    time_s = np.arange(501) / 100
    x = np.interp(time_s, [1, 3, 4], [-0.3, 0, 0.3])
    return [
        ("/pose", t, "pose", t, "base_link", (at, 0, 0.2, *DOWN))
        for t, at in zip(time_s, x, strict=True)
    ]


@pytest.fixture
def evaluate(tmp_path):
    def evaluate(bag, *options, size=(0.8, 0.25), **keys):
        trimesh.creation.box([*size, 0.002]).export(tmp_path / "plate.stl")
        (tmp_path / "job.yaml").write_text(yaml.safe_dump(JOB | keys))
        job, out = str(tmp_path / "job.yaml"), tmp_path / "out"
        status = main(["evaluate", str(bag), "--job", job, "--out", str(out), *options])
        result = out / "evaluation.json"
        return status, json.loads(result.read_text()) if result.exists() else None

    return evaluate


def test_the_recorded_film_is_the_paint_of_the_time_in_motion(record, evaluate, capsys, tmp_path):
    status, result = evaluate(record(stroke()), "--set", "gun.trigger=always")
    recorded = result["recorded"]
    assert status == 0 and result["format"] == 1
    assert recorded["time_s"] == pytest.approx(3, abs=0.02)
    assert recorded["mean_um"] == pytest.approx(3 * DRY_ML_S / (0.8 * 0.25), rel=0.01)
    # One stroke leaves 39% of the plate bare, and the rest is not thickened to make up for it.
    assert result["plan"]["mean_um"] == pytest.approx(10 * 0.614, rel=0.02)
    assert result["plan"]["cv"] < recorded["cv"]
    assert (tmp_path / "out/evaluation.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr()
    assert "recorded" in printed.out and "planned" in printed.out and "no gun topic" in printed.err


def test_paint_follows_the_gun_topic_and_its_delays(record, evaluate):
    gun = [("/gun", t, "flag", t, on) for t, on in ((0, False), (0.495, True), (3.495, False))]
    delays = "--set", "gun.open_delay=0.3", "--set", "gun.close_delay=0.1"
    recorded = evaluate(record(stroke() + gun), *delays)[1]["recorded"]
    assert recorded["paint_ml"] == pytest.approx(2.8, abs=0.011)
    assert recorded["mean_um"] == pytest.approx(2.8 * DRY_ML_S / (0.8 * 0.25), rel=0.01)


def test_the_jobs_own_path_is_what_gets_planned(record, evaluate):
    taught = [(-0.3, 0.05, 0.2, *DOWN), (0.3, 0.05, 0.2, *DOWN), (0.3, -0.05, 0.2, *DOWN)]
    taught.append((-0.3, -0.05, 0.2, *DOWN))
    bag = record([*stroke(), ("/taught", 0, "path", 0, "base_link", taught)])
    one_stroke = evaluate(bag)[1]
    two_strokes = evaluate(bag, path={"file": str(bag), "topic": "/taught"})[1]
    assert two_strokes["recorded"] == one_stroke["recorded"]
    assert two_strokes["plan"]["cv"] < 0.8 * one_stroke["plan"]["cv"]


def test_the_recorded_film_is_given_even_where_no_plan_exists(record, evaluate, capsys):
    status, result = evaluate(record(stroke()), max_time=0.1)
    assert status == 3 and "recorded" in result and "plan" not in result
    assert "no plan to compare with" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([("/taught", 0, "path", 0, "base_link", [(0, 0, 0.2, *DOWN)])], "a timed motion"),
        (stroke()[:50], "never moves"),
        ([*stroke(), ("/gun", 0, "flag", 0, False)], "gun never opens"),
        ([(*e[:5], (*e[5][:2], -0.2, *DOWN)) for e in stroke()], "never sprays the part"),
        ([*stroke(), *(("/other", *entry[1:]) for entry in stroke())], "Choose one with --topic"),
    ],
)
def test_a_bag_that_laid_no_film_is_bad_input(record, evaluate, capsys, entries, message):
    assert evaluate(record(entries)) == (2, None)
    assert message in capsys.readouterr().err


def test_a_real_ur3_over_a_plate(shared, evaluate):
    robot = {"urdf": str(shared / "data/urdf/ur3e.urdf"), "max_joint_acceleration": 10}
    status, result = evaluate(
        shared / "data/files/bag_ur3_hardware",
        "--set=film.target_um=20",
        size=(0.4, 0.4),
        part=JOB["part"] | {"pose": {"xyz": [0, 0.3, -0.105]}},
        robot=robot,
    )
    recorded = result["recorded"]
    assert status == 0 and 1 < recorded["time_s"] < 2
    assert recorded["mean_um"] == pytest.approx(recorded["time_s"] * DRY_ML_S / 0.16, rel=0.01)
    assert 0 < result["plan"]["mean_um"] < 20 < result["plan"]["max_um"] < 60


def test_the_brush_topic_gives_each_part_of_the_motion_its_flow(record, evaluate, capsys):
    bag = record([*stroke(), ("/brush", 0.5, "whole", 0, 2), ("/brush", 3, "whole", 0, 4)])
    brushes = {"full": {"number": 2}, "half": {"number": 4, "flow_ml_min": 30}}
    cost = {"paint_per_litre": 1000}
    status, result = evaluate(bag, brushes=brushes, cost=cost)
    assert status == 0 and result["recorded"]["paint_ml"] == pytest.approx(2.5, abs=0.03)
    assert result["recorded"]["mean_um"] == pytest.approx(2.5 * DRY_ML_S / 0.2, rel=0.015)
    assert result["cost"]["recorded"]["total_cost"] == pytest.approx(2.5, abs=0.03)
    assert evaluate(bag)[1]["recorded"]["paint_ml"] == pytest.approx(3, abs=0.03)
    assert "all spray as the job's one gun" in capsys.readouterr().err
    assert evaluate(bag, brushes={"full": {"number": 2}})[0] == 2
    assert "brush_4: {number: 4}" in capsys.readouterr().err
