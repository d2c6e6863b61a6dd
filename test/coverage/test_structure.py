"""Faces, members and their rasters, on shapes whose strokes are known."""

import numpy as np
import pytest
import trimesh
from scenes import block, joined, sheet
from strokes import space_round

from spray_planner.arrays import lengths
from spray_planner.coverage.structure.face import Samples
from spray_planner.coverage.structure.faces import FaceFinder
from spray_planner.coverage.structure.pitch import HALF_OVERLAP, Spacing, best_spacings
from spray_planner.coverage.structure.raster import RasterMaker, RasterShape
from spray_planner.part.part import Part
from spray_planner.part.sampling import sample_surface

SPACING_M = 0.02


def faces_of(part, fan, direction=None, is_rack=False):
    surface = sample_surface(part, SPACING_M)
    samples = Samples(surface.points, surface.normals, surface.area_m2)
    finder = FaceFinder(fan.width_m, SPACING_M, np.eye(3), is_rack)
    faces = finder.faces(samples, np.flatnonzero(surface.area_m2), direction)
    return sorted(faces, key=lambda face: -face.area_m2)


def raster_on(part, fan, face, shape):
    space = space_round(part.vertices[part.faces], fan)
    return [poses for _, poses in RasterMaker(fan, space, SPACING_M, 0.0).strokes(face, shape)]


def shifted(part, by):
    return Part(part.vertices + by, part.faces, part.painted)


def test_a_box_has_six_faces_each_with_its_long_way_first(fan):
    faces = faces_of(block((0.9, 0.6, 0.4)), fan)
    assert [face.area_m2 for face in faces] == pytest.approx(np.repeat([0.54, 0.36, 0.24], 2))
    widths = [[field.width_m for field in face.fields] for face in faces[::2]]
    assert np.array(widths) == pytest.approx(
        np.array([[0.6, 0.9], [0.4, 0.9], [0.4, 0.6]]), abs=0.015
    )


def test_a_frame_is_four_members_along_its_bars(fan):
    rails = [shifted(sheet((1.2, 0.06)), [0, y, 0]) for y in (-0.47, 0.47)]
    stiles = [shifted(sheet((0.06, 0.88)), [x, 0, 0]) for x in (-0.57, 0.57)]
    faces = faces_of(joined(*rails, *stiles), fan)
    across = sorted(int(np.abs(face.fields[0].slope[0]).argmax()) for face in faces)
    assert across == [0, 0, 1, 1] and max(face.width_m for face in faces) < fan.width_m


@pytest.mark.parametrize(("is_rack", "count"), [(False, 3), (True, 1)])
def test_on_a_rack_one_stroke_runs_along_a_row_of_small_parts(fan, is_rack, count):
    row = joined(*(shifted(sheet((0.1, 0.08)), [0.4 * k, 0, 0]) for k in range(3)))
    faces = faces_of(row, fan, is_rack=is_rack)
    assert len(faces) == count
    [poses] = raster_on(row, fan, faces[0], RasterShape(0, Spacing(1, 0.0)))
    assert (np.ptp(poses[:, 0, 3]) > 0.9) == is_rack


@pytest.mark.parametrize("direction", [[1, 0, 0], [0, 1, 0], [0.6, 0.8, 0], [0.6, 0, 0.8]])
def test_strokes_on_a_flat_are_straight_evenly_spaced_and_run_off_its_ends(fan, direction):
    part = sheet((0.9, 0.6))
    [face] = faces_of(part, fan, np.array(direction, float))
    strokes = raster_on(part, fan, face, RasterShape(0, Spacing(5, -0.05)))
    along = np.array([*direction[:2], 0]) / np.hypot(*direction[:2])
    across = [poses[:, :3, 3] @ np.cross([0, 0, 1], along) for poses in strokes]
    assert len(strokes) == 5 and max(map(np.ptp, across)) < 0.01
    pitches = np.abs(np.diff([each.mean() for each in across]))
    assert pitches == pytest.approx((face.width_m - 0.1) / 4, abs=1e-3)
    for poses in strokes:
        assert poses[:, 2, 3] == pytest.approx(0.25) and poses[:, 2, 2] == pytest.approx(-1)
        assert (np.abs(poses[[0, -1], :2, 3]) > [0.45, 0.3]).any(axis=1).all()


def test_a_lean_turns_the_gun_about_its_spot(fan):
    part = sheet((0.9, 0.1))
    [face] = faces_of(part, fan)
    [poses] = raster_on(part, fan, face, RasterShape(0, Spacing(1, 0.0), lean_deg=30))
    assert (poses @ [0, 0, 0.25, 1])[:, 1:3] == pytest.approx(0, abs=0.006)
    assert poses[:, 2, 2] == pytest.approx(-np.cos(np.pi / 6))


def test_rings_round_a_ball_are_evenly_spaced_along_its_surface(fan):
    ball = trimesh.creation.icosphere(4, 0.4)
    part = Part(np.array(ball.vertices), np.array(ball.faces))
    [face] = faces_of(part, fan)
    assert face.fields[0].width_m == pytest.approx(np.pi * 0.4, rel=0.07)
    rings = raster_on(part, fan, face, RasterShape(0, Spacing(5, -0.35)))
    xyz, aim = (np.concatenate(rings)[:, :3, k] for k in (3, 2))
    assert lengths(xyz) == pytest.approx(0.65, abs=0.025)
    assert (np.einsum("ki,ki->k", aim, -xyz) / lengths(xyz)).min() > 0.995
    assert len(rings) == 5 and all(lengths(r[0, :3, 3] - r[-1, :3, 3]) < 1e-6 for r in rings)
    latitudes = np.arccos(
        [np.sqrt(1 - (lengths(r[:-1, :3, 3].mean(axis=0)) / 0.65) ** 2) for r in rings]
    )
    assert 0.4 * np.abs(np.diff(latitudes)) == pytest.approx(
        (face.fields[0].width_m - 0.7) / 4, rel=0.1
    )


def test_in_a_hollow_the_nozzle_keeps_moving_on(fan):
    trough = sheet((1.0, 0.8), lambda x, y: 2.2 * x**2, 40)
    face = faces_of(trough, fan, np.array([1.0, 0, 0]))[0]
    for poses in raster_on(trough, fan, face, RasterShape(0, Spacing(3, -0.1))):
        assert abs(np.sign(np.diff(poses[:, 0, 3])).mean()) == 1


@pytest.mark.parametrize("width_m", [0.3, 0.75, 2.0])
def test_the_best_spacing_overlaps_by_half_and_lays_an_even_film(fan, width_m):
    best = best_spacings(width_m, fan, 0.1, 0.02)[0]
    assert best.pitch_m(width_m) <= HALF_OVERLAP * fan.width_m
    # The stripe of a beta 2.5 fan is (1 − t²)².
    across = np.linspace(0, width_m, 300)[:, None] - best.levels_m(width_m)
    film = (np.maximum(1 - (across / 0.15) ** 2, 0) ** 2).sum(axis=1)
    assert film.std() / film.mean() < 0.03


def test_a_gun_too_strong_for_that_overlap_gets_a_wider_pitch(fan):
    usual, strong = (best_spacings(2.0, fan, 0.1, least_m)[0] for least_m in (0.02, 0.16))
    assert usual.pitch_m(2.0) < 0.15 < strong.pitch_m(2.0)
