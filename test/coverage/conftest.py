import pytest
from scenes import film_model_of, make_job, sheet
from strokes import space_round

from spray_planner.coverage.fan import Fan
from spray_planner.deposition.gun.build import make_gun


@pytest.fixture(scope="module")
def gun(tmp_path_factory):
    return make_gun(make_job(tmp_path_factory.mktemp("gun")).gun)


@pytest.fixture(scope="module")
def fan(gun):
    return Fan.of(gun)


@pytest.fixture(scope="module")
def plate(gun, fan):
    model = film_model_of(sheet((1.0, 0.8)), gun, 0.02)
    return model, space_round(model.part.vertices[model.part.faces], fan)
