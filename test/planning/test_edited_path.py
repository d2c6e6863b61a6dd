"""Strokes are numbered, and can be deleted, reversed or shifted in `planned_path.csv`."""

import csv
import re

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, make_job, raster, sheet
from strokes import sprayed

from spray_planner import InfeasibleError, InputError, Planner, write_plan
from spray_planner.job.load import dump_job

AT_ROBOT = ROBOT | {"part.pose.xyz": BEFORE_ROBOT.tolist()}


def rows_of(file):
    with file.open() as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module", params=[{}, AT_ROBOT], ids=["nozzle", "arm"])
def planned(request, tmp_path_factory):
    """A generated plan, and what plans its table again once `edit` has changed each stroke."""
    folder, part = tmp_path_factory.mktemp("edit"), sheet((0.33, 0.9))
    plan = Planner().plan(make_job(folder, part, path__generate=True, **request.param))
    write_plan(plan, folder, report=False)

    def again(edit):
        rows = rows_of(folder / "planned_path.csv")
        strokes = [[row for row in rows if row["stroke"] == str(k)] for k in range(1, 99)]
        with (folder / "edited.csv").open("w") as stream:
            writer = csv.DictWriter(stream, list(rows[0]))
            writer.writeheader()
            writer.writerows(row for k, own in enumerate(strokes, 1) for row in edit(k, own))
        keys = {"path__file": str(folder / "edited.csv"), "gun__trigger": "taught"}
        return Planner().plan(make_job(folder, part, **keys, **request.param))

    return plan, again, folder


def relinked(plan):
    return "".join(each.text for each in plan.verdict.unchecked if each.code == "path.relinked")


def shifted(rows, key, by):
    return [row | {key: float(row[key]) + by} for row in rows]


def test_both_tables_number_each_burst_from_one(planned):
    plan, _, folder = planned
    tool, path = rows_of(folder / "tool.csv"), rows_of(folder / "planned_path.csv")
    assert [row["stroke"] for row in tool] == [row["stroke"] for row in path]
    assert list(tool[0])[-2:] == ["speed", "stroke"]
    assert [each.stroke for each in plan.bursts] == list(range(1, int(tool[-1]["stroke"]) + 1))
    assert all(each.where.startswith("on stroke ") for each in plan.binding)


def test_an_unedited_table_keeps_its_links(planned):
    plan, again, _ = planned
    same = again(lambda k, rows: rows)
    assert not same.warnings and same.figures.time_s == pytest.approx(plan.figures.time_s, rel=0.06)


def test_a_deleted_stroke_is_gone_and_the_others_keep_their_numbers(planned):
    plan, again, _ = planned
    less = again(lambda k, rows: rows * (k != 3))
    assert_runnable(less)
    assert [each.stroke for each in less.bursts] == [b.stroke for b in plan.bursts if b.stroke != 3]
    assert "again: 2 to 4." in relinked(less)


@pytest.mark.slow
def test_an_export_has_the_strokes_numbers(planned, command):
    _, again, folder = planned
    less = again(lambda k, rows: rows * (k != 3))
    write_plan(less, folder / "less", report=False)
    (folder / "less.yaml").write_text(dump_job(less.job))
    options = "--job", folder / "less.yaml", "--format", "urscript", "--out", folder / "program"
    assert command("export", folder / "less", *options)[0] == 0
    [program] = (folder / "program").glob("*.script")
    numbers = re.findall(r"# Stroke (\d+)", program.read_text())
    assert numbers == [str(each.stroke) for each in less.bursts]


def test_a_reversed_stroke_runs_backwards_and_lays_the_same_film(planned):
    plan, again, _ = planned
    turned = again(lambda k, rows: rows[::-1] if k == 2 else rows)
    assert_runnable(turned)
    assert sprayed(turned)[1][[0, -1]] == pytest.approx(sprayed(plan)[1][[-1, 0]], abs=0.02)
    assert turned.figures.cv < plan.figures.cv + 0.002 and "1 to 2, 2 to 3." in relinked(turned)
    assert not turned.strokes.posture_changes


@pytest.mark.parametrize("only_open", [False, True])
def test_a_shifted_stroke_is_sprayed_there_and_not_on_the_way(planned, only_open):
    plan, again, _ = planned

    def edit(k, rows):
        moves = [k == 2 and (row["gun"] == "1" or not only_open) for row in rows]
        return [shifted([row], "x", 0.03 * move)[0] for row, move in zip(rows, moves, strict=True)]

    moved = again(edit)
    assert_runnable(moved)
    assert sprayed(moved)[1][:, 0] == pytest.approx(sprayed(plan)[1][0, 0] + 0.03, abs=0.004)


def test_a_stroke_shifted_into_the_part_is_refused_by_its_number(planned):
    with pytest.raises(InfeasibleError, match="on stroke 3 ") as refusal:
        planned[1](lambda k, rows: shifted(rows, "z", -0.248 * (k == 3)))
    assert refusal.value.diagnostic.where.stroke == 3


def test_a_pose_with_no_stroke_is_refused_by_its_line(planned):
    with pytest.raises(InputError, match=r"line 2\b.*the stroke is ''"):
        planned[1](lambda k, rows: [row | {"stroke": ""} for row in rows])


def test_a_users_own_table_with_strokes_is_followed_as_it_is(tmp_path):
    x = np.linspace(-0.4, 0.4, 81)
    rows = [
        f"{at},{0.1 * k - 0.2},0.25,1,0,0,0,{int(i < 80)},{10 * k + 10}\n"
        for k in range(5)
        for i, at in enumerate(x)
    ]
    (tmp_path / "own.csv").write_text("x,y,z,qx,qy,qz,qw,gun,stroke\n" + "".join(rows))
    plan = Planner().plan(make_job(tmp_path, path__file=str(tmp_path / "own.csv")))
    assert not plan.warnings and [each.stroke for each in plan.bursts] == [10, 20, 30, 40, 50]


def test_a_taught_path_with_no_numbers_gets_one_for_each_burst(tmp_path):
    plan = Planner().plan(make_job(tmp_path), raster(1.2))
    write_plan(plan, tmp_path, report=False)
    rows = rows_of(tmp_path / "tool.csv")
    heights = {row["stroke"]: round(float(row["y"]), 2) for row in rows if row["gun"] == "1"}
    assert heights == {str(k + 1): round(0.1 * k - 0.2, 2) for k in range(5)}
