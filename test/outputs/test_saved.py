"""A plan of format 1, as version 0.1.0 wrote it, still opens; a damaged one is refused."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from spray_planner import InfeasibleError, InputError, Planner, load_job, write_plan
from spray_planner.outputs.saved import read_joints, read_summary

STORED = Path(__file__).parent / "format_1"


@pytest.fixture(scope="module")
def verified():
    return Planner().verify(load_job(STORED / "job.yaml"), read_joints(STORED / "plan"))


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED / "plan", tmp_path / "plan")


def keys_of(value, prefix=""):
    if not isinstance(value, dict):
        return {prefix}
    return {key for name, item in value.items() for key in keys_of(item, f"{prefix}.{name}")}


def test_the_stored_plan_passes_the_checks_and_lays_its_film(verified):
    stored = read_summary(STORED / "plan")["plan"]
    for key in ("time_s", "mean_um", "paint_ml"):
        assert getattr(verified.figures, key) == pytest.approx(stored[key], rel=0.01)
    assert verified.figures.cv == pytest.approx(stored["cv"], abs=0.003)
    tool = np.loadtxt(STORED / "plan/tool.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(verified.tool.xyz, tool[:, 2:5], atol=1e-9)


def test_todays_files_keep_every_stored_name(verified, tmp_path):
    write_plan(verified, tmp_path, report=False)
    assert keys_of(read_summary(tmp_path)) >= keys_of(read_summary(STORED / "plan"))
    for name in ("joints.csv", "tool.csv"):
        then, now = ((at / name).read_text().split()[0] for at in (STORED / "plan", tmp_path))
        assert now.startswith(then)


def test_a_plan_that_windows_has_saved_again_reads_the_same(copy):
    text = (copy / "joints.csv").read_text().replace("\n", "\r\n") + ",,,\r\n"
    (copy / "joints.csv").write_bytes(text.encode("utf-8-sig"))
    np.testing.assert_array_equal(read_joints(copy).position, read_joints(STORED / "plan").position)


def with_cell(text, line, column, value):
    rows = [row.split(",") for row in text.splitlines()]
    rows[line - 1][column] = value
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("summary.json", None, "holds no saved plan"),
        ("summary.json", lambda text: text[:200], "not valid JSON"),
        ("summary.json", lambda _: "[]", "no `format`"),
        ("summary.json", lambda _: json.dumps({"format": 2}), "has format 2"),
        ("summary.json", lambda _: json.dumps({"format": 1, "ideal": True}), "never run"),
        ("joints.csv", None, "joints.csv is missing"),
        ("joints.csv", lambda text: text.partition("\n")[2], "the first line must be"),
        ("joints.csv", lambda text: text.partition("\n")[0], "fewer than two points"),
        ("joints.csv", lambda text: text[:-30], "cut short"),
        ("joints.csv", lambda text: with_cell(text, 5, 2, "nan"), "line 5: .* not a finite"),
        ("joints.csv", lambda text: with_cell(text, 5, 0, "0"), "line 5: t does not increase"),
        ("joints.csv", lambda text: with_cell(text, 5, 1, "2"), "line 5: gun must be 0 or 1"),
    ],
)
def test_a_damaged_plan_is_refused_with_the_place(copy, name, damage, message):
    if damage:
        (copy / name).write_text(damage((copy / name).read_text()))
    else:
        (copy / name).unlink()
    with pytest.raises(InputError, match=message):
        read_joints(copy)


def test_a_plan_cut_off_between_two_rows_is_not_accepted(copy):
    rows = (copy / "joints.csv").read_text().splitlines()
    (copy / "joints.csv").write_text("\n".join(rows[: len(rows) // 2]))
    with pytest.raises((InputError, InfeasibleError), match="rest"):
        Planner().verify(load_job(STORED / "job.yaml"), read_joints(copy))
