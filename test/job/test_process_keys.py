"""The job's brushes and coats."""

import pytest
from process import BRUSHES
from scenes import make_job

from spray_planner import InputError
from spray_planner.job.load import dump_job, parse_job


def test_a_brush_has_the_guns_keys_but_for_its_own(tmp_path):
    job = make_job(tmp_path, **BRUSHES)
    gun, wide, narrow = job.brush_table
    assert (gun.number, wide.number, narrow.number) == (0, 2, 5)
    assert wide.gun == job.gun
    assert (narrow.gun.size, narrow.gun.flow_ml_min) == ((0.08, 0.12), 60)
    assert (narrow.gun.beta, narrow.gun.solids) == (job.gun.beta, job.gun.solids)
    assert parse_job(dump_job(job), tmp_path / "job.yaml") == job


def test_a_brush_takes_a_gun_file_and_the_job_overrides_that(tmp_path):
    (file := tmp_path / "edge.yaml").write_text(
        "gun: {model: gaussian, standoff: 0.25, sigma: [0.01, 0.02], flow_ml_min: 50,\n"
        "  solids: 0.4, transfer_efficiency: 0.8}\ndepartures: {slant_power: 0.5}\n"
    )
    keys = {"brushes.edge": {"number": 3, "file": str(file), "flow_ml_min": 40}}
    edge = make_job(tmp_path, **keys).brush_table[1]
    assert (edge.gun.model, edge.gun.size, edge.gun.flow_ml_min) == ("gaussian", None, 40)
    assert edge.departures.slant_power == 0.5


def test_coats_share_the_film_that_is_left(tmp_path):
    keys = {"coats.a.target_um": 5, "coats.b.flash_s": 3, "coats.c.flash_s": 0}
    assert make_job(tmp_path, **keys).coat_targets_um == [5, 10, 10]
    summed = make_job(tmp_path, film__target_um=None, coats__a__target_um=9, coats__b__target_um=8)
    assert summed.film.target_um == 17


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (BRUSHES | {"brushes.narrow.number": 2}, "its own number"),
        ({"brushes.a.number": 0}, "brushes.a.number"),
        ({"brushes.a.flow_ml_min": 30}, "brushes.a.number"),
        ({"brushes.a": {"number": 1, "model": "gaussian"}}, "brushes.a"),
        ({"coats.a.target_um": 10, "coats.b.target_um": 10}, "add up to 20"),
        ({"coats.a.target_um": 25, "coats.b.flash_s": 0}, "leaves nothing for coats.b"),
        (BRUSHES | {"coats.a.brushes": ["wid"]}, "'wid', which is not one of the job's"),
        ({f"coats.c{k}.flash_s": 0 for k in range(21)}, "limit of 20"),
    ],
)
def test_a_process_that_cannot_be_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        make_job(tmp_path, **keys)
