import numpy as np
import pytest
import trimesh
from scenes import sheet

from spray_planner import InputError
from spray_planner.part.part import Part
from spray_planner.part.sampling import sample_surface
from spray_planner.part.tiling import TILE


@pytest.mark.parametrize("cells", [1, 7, 300])
def test_the_samples_follow_the_spacing_and_not_the_triangles(cells):
    surface = sample_surface(sheet((0.6, 0.4), cells=cells), 0.01)
    area, (x, y, _) = surface.area_m2, surface.points.T
    assert np.count_nonzero(area) == pytest.approx(2400, rel=0.05)
    assert area.sum() == pytest.approx(0.24)
    assert area @ (x**2 + y**2) == pytest.approx(0.24 * (0.36 + 0.16) / 12, rel=1e-3)


def test_slivers_are_sampled_along_their_length():
    tube = trimesh.creation.cylinder(radius=0.05, height=3, sections=400)
    surface = sample_surface(Part(np.array(tube.vertices), np.array(tube.faces)), 0.02)
    assert surface.area_m2.sum() == pytest.approx(tube.area)
    assert len(surface.points) < 4 * tube.area / 0.02**2
    assert np.diff(np.sort(surface.points[:, 2])).max() < 1.5 * 0.02


def test_the_two_sides_of_a_thin_plate_stay_apart():
    plate = trimesh.creation.box([0.3, 0.3, 0.001])
    surface = sample_surface(Part(np.array(plate.vertices), np.array(plate.faces)), 0.02)
    for side in (1, -1):
        assert surface.area_m2[surface.normals[:, 2] == side].sum() == pytest.approx(0.09)


def test_probes_reach_the_corners_of_the_rim():
    surface = sample_surface(sheet((0.6, 0.4)), 0.02)
    probes = surface.points[surface.area_m2 == 0]
    for corner in [[x, y, 0] for x in (-0.3, 0.3) for y in (-0.2, 0.2)]:
        assert np.linalg.norm(probes - corner, axis=1).min() < 0.001


def test_each_tile_is_compact():
    points = sample_surface(sheet((2, 1)), 0.01).points
    tiles = points[: len(points) // TILE * TILE].reshape(-1, TILE, 3)
    assert np.ptp(tiles, axis=1).max() < 0.16


def test_too_many_samples_are_refused_before_any_is_made():
    with pytest.raises(InputError, match=r"surface samples.*part\.scale: 0\.001"):
        sample_surface(sheet((600, 400)), 0.01)
