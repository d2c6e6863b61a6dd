"""After any edit to any file that a job leads to, a kept planner answers as a new one does."""

import json
import os
from itertools import combinations

import numpy as np
import pytest
import trimesh
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster

from spray_planner import Planner, SprayPlannerError, load_job
from spray_planner.deposition.film_model import FilmModel
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.part.rays import RayCaster
from spray_planner.path.readers.table import write_path
from spray_planner.planning.geometry import legs

URDF = (EXAMPLE_JOB.parent / "arm.urdf").read_text()
JOB = """
part: {mesh: part.gltf, pose: {xyz: [1.1, 0, 0.35]}, facing: [0, 0, 1], sample_spacing: 0.03}
path: {file: path.csv}
gun: {file: gun.yaml}
film: {target_um: 25}
fixtures: {rack: {mesh: rack.stl}}
robot:
  urdf: arm.urdf.xacro
  srdf: arm.srdf
  joint_limits: limits.yaml
  package_paths: [packages]
  tcp: {xyz: [0, 0, 0.15]}
  max_joint_acceleration: 10
  home: [0, 0, 0, 0, 1.57, 0]
"""
EXTRAS = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="post"><collision><origin xyz="0 0 {}"/>
    <geometry><mesh filename="package://booth/post.stl"/></geometry></collision></link>
  <joint name="to_post" type="fixed"><parent link="base_link"/><child link="post"/></joint>
  <link name="flap"><collision><origin xyz="1.3 0 0.85"/>
    <geometry><box size="0.05 0.05 0.05"/></geometry></collision></link>
  <joint name="to_flap" type="fixed"><parent link="base_link"/><child link="flap"/></joint>
  <link name="hose"><collision><geometry><mesh filename="hose.stl"/></geometry></collision></link>
  <joint name="to_hose" type="fixed"><parent link="tool0"/><child link="hose"/></joint>
</robot>"""
LINKS = [part.split('"')[0] for part in URDF.split('<link name="')[1:]] + ["hose", "flap"]
IN_THE_WAY, OUT_OF_THE_WAY = [0.75, 0.2, 0.6], [0.7, 1.2, 0.6]


def box(size, at):
    return trimesh.creation.box(np.broadcast_to(size, 3)).apply_translation(at)


def stl(size, at):
    return box(size, at).export(file_type="stl")


def plate(width):
    """A glTF and its buffer."""
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    data = (corners * [width / 2, 0.2, 0]).astype("<f4").tobytes()
    scene = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 6, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "buffers": [{"uri": "part.bin", "byteLength": len(data)}],
    }
    return json.dumps(scene), data


def srdf(links):
    pairs = [f'<disable_collisions link1="{a}" link2="{b}"/>' for a, b in combinations(links, 2)]
    return f'<robot name="paint_arm">{"".join(pairs)}</robot>'


def pattern(half_m):
    at = np.linspace(-1, 1, 9)
    rows = [
        f"{x * half_m},{y * 0.15},{30 * max(1 - x * x - y * y, 0) ** 2}" for x in at for y in at
    ]
    return "\n".join(["x,y,rate_um_s", *rows])


def files(folder):
    """Each file as it starts, and after an edit that changes the answer."""
    paths = []
    for length in (0.8, 0.7):
        write_path(folder / "path.csv", looking_down(raster(length).xyz + BEFORE_ROBOT))
        paths.append((folder / "path.csv").read_text())
    xacro = URDF.replace("</robot>", '<xacro:include filename="extras.xacro"/></robot>').replace(
        "<robot ", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '
    )
    limits = "joint_limits: {{{}: {{has_velocity_limits: true, max_velocity: {}}}}}"
    joint = URDF.split('<joint name="')[1].split('"')[0]
    gun = "gun: {{model: measured, standoff: {}, table: pattern.csv, solids: 0.4}}"
    scene = plate(0.6)[0]
    return {
        "path.csv": paths,
        "part.gltf": (
            scene,
            scene.replace('"mesh": 0', '"mesh": 0, "scale": [0.8, 1, 1]'),
        ),
        "part.bin": (plate(0.6)[1], plate(0.5)[1]),
        "rack.stl": (stl(0.05, OUT_OF_THE_WAY), stl(0.05, IN_THE_WAY)),
        "packages/booth/post.stl": (stl(0.05, OUT_OF_THE_WAY), stl(0.05, IN_THE_WAY)),
        "hose.stl": (stl(0.03, [0, 0, 0]), stl([0.03, 0.03, 0.4], [0, 0, 0.22])),
        "extras.xacro": (EXTRAS.format(0), EXTRAS.format(0).replace('xyz="0 0 0"', 'xyz="0 -1 0"')),
        "arm.urdf.xacro": (xacro, xacro.replace('<origin xyz="0 0 0.3"', '<origin xyz="0 0 0.4"')),
        "arm.srdf": (srdf(LINKS), srdf([link for link in LINKS if link != "flap"])),
        "limits.yaml": (limits.format(joint, 1.0), limits.format(joint, 0.1)),
        "gun.yaml": (gun.format(0.25), gun.format(0.22)),
        "pattern.csv": (pattern(0.08), pattern(0.1)),
    }


def put(file, content):
    """Keeps the file's time, as a copy or a checkout may."""
    file.parent.mkdir(parents=True, exist_ok=True)
    if content is None:
        return file.unlink(missing_ok=True)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    os.utime(file, (1e9, 1e9))


def answer(planner, folder):
    try:
        plan = planner.plan(load_job(folder / "job.yaml"))
    except SprayPlannerError as error:
        return {"refusal": str(error)}
    return plan.summary()


@pytest.fixture
def versions(tmp_path):
    known = files(tmp_path)
    put(tmp_path / "job.yaml", JOB)
    for name, (first, _) in known.items():
        put(tmp_path / name, first)
    return known


@pytest.mark.slow
def test_each_file_changes_the_answer_and_a_kept_planner_follows(tmp_path, versions):
    kept = Planner()
    first = answer(kept, tmp_path)
    assert "refusal" not in first, first
    for name, (before, after) in versions.items():
        put(tmp_path / name, after)
        edited = answer(kept, tmp_path)
        assert edited == answer(Planner(), tmp_path), name
        assert edited.get("identity") != first["identity"], name
        assert any(edited.get(key) != first[key] for key in ("plan", "warnings")), name
        put(tmp_path / name, before)
        assert answer(kept, tmp_path) == first, name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_any_series_of_edits_losses_and_repairs(tmp_path, versions, seed):
    random, kept = np.random.default_rng(seed), Planner()
    answer(kept, tmp_path)
    for name in random.permutation(list(versions))[:6]:
        for content in (versions[name][1], [None, "spoilt"][random.integers(2)], versions[name][0]):
            put(tmp_path / name, content)
            assert answer(kept, tmp_path) == answer(Planner(), tmp_path), name


@pytest.mark.parametrize(
    "change", [{"gun.flow_ml_min": 120}, {"gun.solids": 0.5}, {"gun.transfer_efficiency": 0.5}]
)
def test_another_flow_repeats_neither_kinematics_nor_rays(tmp_path, monkeypatch, change):
    keys, planner = {"part.pose.xyz": BEFORE_ROBOT.tolist(), **ROBOT}, Planner()
    path = looking_down(raster().xyz + BEFORE_ROBOT)
    planner.plan(make_job(tmp_path, **keys), path)
    job = make_job(tmp_path, **keys | change)
    expected = Planner().plan(job, path).figures
    for owner, name in ((legs, "follow_path"), (FilmModel, "_blocks"), (RayCaster, "blocked")):
        monkeypatch.setattr(owner, name, lambda *_, name=name, **__: pytest.fail(f"{name} ran"))
    assert planner.plan(job, path).figures == expected
