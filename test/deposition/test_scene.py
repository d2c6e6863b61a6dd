"""One scene under several guns: a pattern for each pose, and another pattern without rays."""

import numpy as np
import pytest
from scenes import DOWN, joined, make_job, sheet

from spray_planner.arrays import poses_from
from spray_planner.deposition.film_model import SHUT, FilmModel
from spray_planner.deposition.gun.build import make_gun
from spray_planner.deposition.gun.patches import patch_table
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.scene import Scene
from spray_planner.deposition.visibility import Envelope, Visibility
from spray_planner.part.rays import RayCaster

POSES = poses_from(np.linspace([-0.2, 0, 0.25], [0.2, 0.05, 0.25], 30), np.tile(DOWN, (30, 1)))
DWELL_S = np.linspace(0.05, 0.1, 30)


@pytest.fixture
def guns(tmp_path):
    keys = {}, {"gun.size": [0.1, 0.2], "gun.flow_ml_min": 60, "gun.standoff": 0.2}
    return tuple(make_gun(make_job(tmp_path, **each).gun) for each in keys)


@pytest.fixture(scope="module")
def scene():
    return Scene(joined(sheet(), sheet((0.1, 0.1), lambda x, y: 0 * x + 0.08)), 0.01)


def test_each_pose_sprays_with_its_own_brush(scene, guns):
    brush = np.random.default_rng(0).choice([0, 1, SHUT], 30)
    apart = [
        FilmModel(scene, (gun,), 1).lay(POSES[brush == k], DWELL_S[brush == k])
        for k, gun in enumerate(guns)
    ]
    model = FilmModel(scene, guns, 1)
    assert min(map(max, apart)) > 1
    assert model.lay(POSES, DWELL_S, brush) == pytest.approx(sum(apart), abs=1e-4)
    rates = model.rates(POSES, brush=brush).rows(np.arange(len(apart[0])))
    assert rates @ DWELL_S == pytest.approx(sum(apart), abs=1e-4)
    with pytest.raises(IndexError):
        model.lay(POSES, DWELL_S, brush + 1)


def test_another_pattern_is_laid_through_the_same_shadows_without_rays(scene, guns, monkeypatch):
    count = len(scene.surface.points)
    probes = Probes.at(scene.surface, np.arange(count), np.ones(count))
    tables = [patch_table(gun, 0.001) for gun in guns]
    expected = [FilmModel(scene, (gun,), 1).lay(POSES, DWELL_S) for gun in guns]
    visibility = Visibility.cast(scene, probes, POSES, Envelope.around(tables[0]))
    monkeypatch.setattr(RayCaster, "blocked", lambda *_: pytest.fail("a ray was cast"))
    for table, film_um in zip(tables, expected, strict=True):
        found = visibility.spray(table, probes, POSES, DWELL_S).film_um
        assert np.abs(found - film_um).max() < 0.01 * film_um.max()
