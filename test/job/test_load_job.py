import json
from pathlib import Path

import numpy as np
import pytest

from spray_planner import Planner
from spray_planner.deposition.gun.build import make_gun, volume_ml_s
from spray_planner.errors import InputError
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import dump_job, load_job
from spray_planner.outputs.gauge_table import read_gauged_points
from spray_planner.part.mesh_file import load_part
from spray_planner.planning.inputs.path_file import read_path

STORED = Path(__file__).parent / "format_1"
JOB = """\
part:
  mesh: new/tür.stl
  scale: 0.001
path: {tolerance: 0.01}
gun:
  model: beta
  standoff: 0.25
  size: [0.1, 0.3]
  beta: [2, 3]
  flow_ml_min: 100
  solids: 0.4
  transfer_efficiency: 0.7
film:
  target_um: 25
"""
GUN = "format: 1\ngun: {model: gaussian, standoff: 0.2, sigma: [0.03, 0.05], peak_um_s: 40}\n"
NAMES_GUN = "part: {mesh: new/tür.stl}\nfilm: {target_um: 25}\ngun:\n  file: new/gun.yaml\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "tür.stl").touch()
    (tmp_path / "new" / "gun.yaml").write_text(GUN)

    def load(content, overrides=None):
        file = tmp_path / "job.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_job(file, overrides)

    return load


@pytest.mark.parametrize(
    "content",
    [
        *(JOB.replace("\n", "\r\n").encode(e) for e in ("utf-8-sig", "utf-16", "cp1252")),
        JOB.replace("  ", "\t"),
        JOB.replace(": ", ":\t"),
        JOB.replace(" ", "\u00a0"),
        *(
            JOB.replace("new/tür.stl", name)
            for name in (
                r"new\tür.stl",
                r'".\new\tür.stl"',
                r'"new\\tür.stl"',
                '"new/t\\u00fcr.stl"',
            )
        ),
        JOB.replace("new/tür.stl", "\u201cnew/tür.stl\u201d"),
        JOB.replace("model: beta", "model: \u2018beta\u2019  # the painter\u2019s"),
        JOB.replace("0.001", "1e-3"),
        JOB.replace("um: 25", "um: 025"),
        JOB.replace("um: 25", "um: '25'"),
        JOB.replace("film:\n  target_um", "film.target_um"),
        "---\nformat: 1\n" + JOB + "robot:\nlimits:\nmax_time:\n",
    ],
)
def test_a_job_as_editors_save_it_is_the_same_job(load, content):
    assert load(content) == load(JOB)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("standoff", "stand_of", "line 7: unknown key 'gun.stand_of'. Did you mean 'standoff'"),
        ("film:", "Film:", "line 13: unknown key 'Film'. Did you mean 'film'"),
        ("  target_um", "target_um", "line 14: .* Did you mean 'film.target_um'"),
        ("film:", "gun:", "line 13: gun is given twice; the first is on line 5"),
        ("  solids", "  standoff", "line 11: gun.standoff is given twice"),
        ("0.25", "0,25", "line 7: gun.standoff must be a valid number.* with a point"),
        ("0.01", "0,01", "line 4: a stray '01' in path. Write decimals with a point"),
        ("0.25", "250 mm", "line 7: gun.standoff .* bare number"),
        ("0.25", "-0.25", "line 7: gun.standoff must be greater than 0"),
        ("0.25", ".nan", "line 7: gun.standoff must be a finite number"),
        ("0.25", "on", "line 7: gun.standoff: it is not a switch"),
        ("um: 25", "um: 1:30", "line 14: film.target_um must be a valid number"),
        ("um: 25", "um:25", "film is a group of keys .* a space after its colon"),
        ("0.4", "40", "line 11: .* write 40% as 0.4"),
        ("[0.1, 0.3]", "[0,1, 0,3]", "line 8: gun.size must be a list of 2 numbers"),
        ("[0.1, 0.3]", "[0.1]", "line 8: gun.size must be a list of 2 numbers"),
        ("[0.1, 0.3]", "[0.1, 0.3", "line 9: not valid YAML.* from line 8"),
        ("  scale", "\tscale", "line 3: this line is indented with a tab and others with spaces"),
        ("model: beta", "model: Beta", "line 6: .* Did you mean 'beta'"),
        ("  size: [0.1, 0.3]\n", "", "the beta model needs gun.size"),
        ("  solids: 0.4\n", "", "needs gun.solids, or else gun.peak_um_s"),
        ("  solids", "  scale: 1\n  solids", "line 11: .*gun.scale belongs to the cauchy model"),
        ("  solids", "  peak_um_s: 1\n  solids", "line 11: .*gun.peak_um_s sets the strength"),
        ("  mesh: new/tür.stl\n", "", "part.mesh is missing"),
        ("tür.stl", "Tür.STL", "line 2: part.mesh: .* does not exist. Did you mean 'tür.stl'"),
        ("new/tür.stl", r"C:\parts\door.stl", "line 2: .* Windows drive"),
        ("part:", "format: 2\nnew_key: 1\npart:", "format 2, from a later release"),
        ("  target_um: 25\n", "", "film needs target_um"),
        (JOB, "", "is empty"),
        (JOB, "x,y,z\n1,2,3\n", "has no keys"),
        (JOB, "a: &a [*a]", "contains itself"),
    ],
)
def test_a_fault_is_named_with_its_place(load, old, new, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(JOB.replace(old, new))
    assert "job.yaml" in str(refusal.value)


def test_overrides_set_and_unset_keys(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "new")
    job = load(JOB, {"film.target_um": 30, "part.scale": None, "path": None, "path.file": "p.csv"})
    assert (job.film.target_um, job.part.scale, job.path.tolerance) == (30, None, 0.005)
    assert job.path.file == tmp_path / "new" / "p.csv"
    with pytest.raises(InputError, match=r"override: unknown key 'film\.target'.*'target_um'"):
        load(JOB, {"film.target": 30})
    with pytest.raises(InputError, match=r"override: unknown key 'film\.target'"):
        load(JOB, {"film.target": None})


def test_overrides_alone_make_a_job(load, tmp_path):
    keys = {"part.mesh": tmp_path / "new/tür.stl", "gun.file": tmp_path / "new/gun.yaml"}
    assert load_job(None, {**keys, "film.target_um": 25}) == load(NAMES_GUN)


def test_a_gun_file_is_merged_under_the_jobs_keys(load):
    gun = load(NAMES_GUN + "  peak_um_s: 50\n  trigger: always\n").gun
    assert (gun.sigma, gun.peak_um_s, gun.trigger) == ((0.03, 0.05), 50, "always")
    assert load(NAMES_GUN.replace("\n  file:", "")) == load(NAMES_GUN)
    by_flow = load(NAMES_GUN + "  flow_ml_min: 60\n  solids: 0.5\n  transfer_efficiency: 0.8\n")
    assert volume_ml_s(make_gun(by_flow.gun).pattern) == pytest.approx(0.4, rel=1e-3)


def test_a_gun_file_in_an_override_replaces_the_jobs_gun(load, tmp_path):
    job = JOB.replace("  model", "  trigger: always\n  model")
    gun = load(job, {"gun.peak_um_s": 50, "gun.file": tmp_path / "new/gun.yaml"}).gun
    assert gun == load(NAMES_GUN + "  peak_um_s: 50\n  trigger: always\n").gun


@pytest.mark.parametrize(
    ("gun", "more", "message"),
    [
        (GUN, "  standoff: 0.3\n", "job.yaml, line 5: .* was measured at 0.2"),
        (GUN, "  model: gaussian\n  sigma: [1, 1]\n", "line 5: .* Remove gun.model, gun.sigma;"),
        (GUN, "  flow_ml_min: 300\n", "job.yaml, line 5: .* would not change the film"),
        (GUN.replace("0.03", "-1"), "", "gun.yaml, line 2: gun.sigma must be greater than 0"),
        (GUN.replace("format: 1", "format: 3"), "", "gun.yaml has format 3, from a later release"),
        (GUN + "max_time: 3\n", "", "gun.yaml, line 3: max_time does not belong in a gun file"),
    ],
)
def test_a_gun_files_fault_is_named(load, tmp_path, gun, more, message):
    (tmp_path / "new" / "gun.yaml").write_text(gun)
    with pytest.raises(InputError, match=message):
        load(NAMES_GUN + more)


@pytest.mark.parametrize("more", ["", "robot: {}\n", "robot: {tool_link: '1e3'}\n"])
def test_a_dumped_job_loads_the_same(load, more):
    job = load(JOB + more)
    assert (job.robot is not None) == bool(more)
    assert load(dump_job(job)) == job
    assert load(json.dumps(job.model_dump(mode="json"), indent="\t")) == job


def test_files_of_format_1_keep_opening_and_keep_their_meaning():
    job = load_job(STORED / "job.yaml")
    assert (job.film.rule, job.limits.max_points, job.robot.tool_link) == ("90/10", 200, "flange")
    gun = make_gun(job.gun)
    assert volume_ml_s(gun.pattern) == pytest.approx(200 / 60 * 0.4 * 0.75)
    centre, ring = gun.pattern.rate_um_s(np.array([0, 0.05]), np.zeros(2))
    assert ring / centre == pytest.approx(4)
    assert load_part(job.part).vertices[:, 0].max() == pytest.approx(1 + 0.4 * np.cos(0.5))
    path = read_path(job)
    x = 1 - 0.1 * np.cos(0.5) - 0.1005 * np.sin(0.5)
    assert path.xyz[0, [0, 2]] == pytest.approx([x, 0.45])
    assert path.gun.tolist() == [True, False]


def test_what_learn_wrote_in_format_1_keeps_its_meaning():
    names = {"file": "booth.yaml", "correction": "correction.csv", "readings": "gauged.csv"}
    keys = {f"departures.{key}": STORED / f"learned/door_{name}" for key, name in names.items()}
    job = load_job(EXAMPLE_JOB, keys | {"departures.shift": [0.00026, 0.0002, 0.00051]})
    plan = Planner().plan(job)
    assert plan.summary()["gun"]["provenance"] == "learned"
    assert plan.figures.paint_ml == pytest.approx(122.9, rel=0.01)
    assert read_gauged_points(job.departures.readings)[1].measured_um == 23.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale: 0.001", "pose: {rpy: [0, 0, -90]}", "line 3: part.pose.rpy .* write -1.570796"),
        ("film:", "robot: {tcp: {xyz: [0, 0, 150]}}\nfilm:", "robot.tcp.xyz .* write 0.15"),
        ("tolerance: 0.01", "tolerance: 2", "line 4: path.tolerance has 2 m.* write 0.002"),
        ("standoff: 0.25", "standoff: 10", "line 7: gun.standoff has 10 m"),
    ],
)
def test_degrees_and_millimetres_are_not_taken_for_radians_and_metres(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(JOB.replace(old, new))
