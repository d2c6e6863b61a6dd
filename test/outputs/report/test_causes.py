"""Each fault is built on purpose, and must be named and found."""

import numpy as np
from scenes import joined, make_job, raster, sheet

from spray_planner import Planner
from spray_planner.outputs.report.causes import diagnose
from spray_planner.part.part import Part

WELL_COVERED = np.linspace(-0.35, 0.35, 11)


def main_cause(folder, part, across, **changes):
    plan = Planner().plan(make_job(folder, part, **changes), raster(across=across))
    cause = diagnose(plan).causes[0]
    assert cause.share > 0.7
    return cause


def test_passes_too_far_apart(tmp_path):
    cause = main_cause(tmp_path, sheet(), (-0.44, -0.22, 0, 0.22, 0.44))
    assert cause.name == "Pass spacing"
    assert np.abs(abs(cause.worst_at[1]) - np.array([0, 0.11, 0.22])).min() < 0.025  # a stripe


def test_an_edge_that_no_pass_covers(tmp_path):
    cause = main_cause(tmp_path, sheet(), WELL_COVERED[:7])
    assert cause.name == "Uncovered edge"
    assert cause.worst_at[1] > 0.18


def test_a_shadow(tmp_path):
    roof = sheet((0.12, 0.12), lambda x, y: 0 * x + 0.02)
    cause = main_cause(tmp_path, joined(sheet(), roof), WELL_COVERED)
    assert cause.name == "Shadow"
    assert np.abs(cause.worst_at).max() < 0.06
    assert 0.5 < cause.area_m2 / 0.12**2 < 2


def test_a_slope(tmp_path):
    y, z = np.array([[-0.2, -0.02, 0, 0.02, 0.2], [0, 0, 0.03, 0, 0]])
    strips = sheet(cells=4)
    x = strips.vertices[:, 0]
    ridge = Part(np.column_stack([x, np.tile(y, 5), np.tile(z, 5)]), strips.faces, strips.painted)
    cause = main_cause(tmp_path, ridge, WELL_COVERED)
    assert cause.name == "Slope"
    assert abs(cause.worst_at[1]) < 0.02
