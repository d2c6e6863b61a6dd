"""`part.copies`: one mesh, many times."""

import numpy as np
import pytest
from scenes import block, joined, make_job, raster, sheet
from strokes import sprayed

from spray_planner import InputError, Planner, write_plan
from spray_planner.arrays import transform
from spray_planner.outputs.text import describe_plan
from spray_planner.part.mesh_file import load_part, part_source
from spray_planner.part.part import Part


def copies(**poses):
    return {"part.copies": {name: {"xyz": xyz} for name, xyz in poses.items()}}


def test_each_copy_is_placed_in_the_parts_frame_and_facing_turns_with_it(tmp_path):
    poses = {"a": {"xyz": [0.5, 0, 0]}, "b": {"xyz": [0, 0.5, 0], "rpy": [np.pi / 2, 0, 0]}}
    rack = {"xyz": [1, 2, 3], "rpy": [0, 0, np.pi / 2]}
    job = make_job(tmp_path, block(), part__copies=poses, part__pose=rack)
    part = load_part(*part_source(job))
    for index, pose in enumerate(poses.values()):
        placed, top = transform(**rack) @ transform(**pose), part.painted & (part.copy == index)
        assert part.area_vectors[top].sum(axis=0) == pytest.approx(0.06 * placed[:3, 2], abs=1e-6)
        middle = part.vertices[part.faces[top]].mean(axis=(0, 1))
        assert middle == pytest.approx((placed @ [0, 0, 0.075, 1])[:3], abs=1e-6)


def test_copies_shade_each_other_and_the_figures_name_the_worst(tmp_path):
    tile, places = (
        sheet((0.2, 0.2)),
        {"<b>up": [0.1, 0, 0.05], "under": [0, 0, 0], "clear": [-0.25, 0, 0]},
    )
    keys = {"objective": "constant_speed", "gun__trigger": "always"}
    plan = Planner().plan(make_job(tmp_path, tile, **keys, **copies(**places)), raster(1.1))
    as_one = joined(*(Part(tile.vertices + xyz, tile.faces) for xyz in places.values()))
    whole = Planner().plan(make_job(tmp_path, as_one, **keys), raster(1.1))
    assert plan.figures.cv == pytest.approx(whole.figures.cv, rel=0.01)

    summary = plan.summary()
    assert list(summary["copies"]) == list(places) and summary["worst_copy"] == "under"
    assert plan.copies["under"].min_um == 0 and plan.copies["clear"].cv < 0.05
    means = [each["mean_um"] for each in summary["copies"].values()]
    assert np.mean(means) == pytest.approx(plan.figures.mean_um)
    [check] = [each for each in plan.verdict.checks if each.code == "copy.mean"]
    assert not check.met and check.where.key == "part.copies.under"
    assert "worst" in next(line for line in describe_plan(plan).splitlines() if "under " in line)
    write_plan(plan, tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text()
    assert "under (the worst)" in report and "<th>&lt;b&gt;up</th>" in report


def test_generated_strokes_run_across_the_rack(tmp_path):
    grid = {f"r{row}c{k}": [0.2 * k, 0.45 * row, 0] for row in range(2) for k in range(5)}
    plan = Planner().plan(
        make_job(tmp_path, sheet((0.08, 0.1)), path__generate=True, **copies(**grid))
    )
    assert plan.verdict.met and plan.strokes.bursts <= 4
    assert min(np.ptp(xyz[:, 0]) for xyz in sprayed(plan)) > 0.85
    assert [each.mean_um for each in plan.copies.values()] == pytest.approx([25] * 10, rel=0.03)


@pytest.mark.parametrize(
    ("poses", "words"),
    [
        ({"a": [0, 0, 0], "b": [0, 0, 0]}, r"copies\.b lies exactly where part\.copies\.a does"),
        ({"a": [0, 270, 0]}, r"part\.copies\.a\.xyz.* millimetres"),
        ({f"c{k}": [k / 20, 0, 0] for k in range(1001)}, "1,001 copies are more than the limit"),
    ],
)
def test_a_rack_that_cannot_be_meant_is_refused(tmp_path, poses, words):
    with pytest.raises(InputError, match=words):
        Planner().plan(make_job(tmp_path, **copies(**poses)), raster())
