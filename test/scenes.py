"""Small parts, paths and jobs for the planner's tests, and an independent check of a plan."""

import numpy as np
import trimesh
from scipy.interpolate import BPoly, CubicHermiteSpline
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from spray_planner import TaughtPath, load_job
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.scene import Scene, default_spacing_m
from spray_planner.deposition.shadows import SCREEN_STRIDE
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.part.part import Part
from spray_planner.planning.cache import StageCache
from spray_planner.planning.cell import load_booth, load_checker
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.planning.motion.timing import Timer
from spray_planner.progress import Progress

DOWN = [1.0, 0.0, 0.0, 0.0]
GUN = {
    "gun.model": "beta",
    "gun.standoff": 0.25,
    "gun.size": [0.16, 0.3],
    "gun.beta": [2.5, 2.5],
    "gun.flow_ml_min": 150,
    "gun.solids": 0.4,
    "gun.transfer_efficiency": 0.7,
}
DRY_ML_S = 150 / 60 * 0.4 * 0.7
# The example's arm, and a place for a small part in front of it.
ROBOT = {
    "robot.urdf": str(EXAMPLE_JOB.parent / "arm.urdf"),
    "robot.tcp.xyz": [0, 0, 0.15],
    "robot.max_joint_acceleration": 10.0,
    "robot.home": [0, 0, 0, 0, 1.57, 0],
}
BEFORE_ROBOT = np.array([1.1, 0.0, 0.35])


def sheet(size=(0.6, 0.4), height=lambda x, y: 0 * x, cells=1):
    """A surface z = height(x, y) about the origin that faces up."""
    x, y = np.meshgrid(*(np.linspace(-s / 2, s / 2, cells + 1) for s in size), indexing="ij")
    corner = (np.arange(cells)[:, None] * (cells + 1) + np.arange(cells)).ravel()
    quads = corner[:, None] + [0, cells + 1, cells + 2, 1]
    faces = np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    vertices = np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()])
    return Part(vertices, faces, np.ones(len(faces), bool))


def block(size=(0.3, 0.2, 0.15), at=(0, 0, 0)):
    mesh = trimesh.creation.box(size)
    return Part(mesh.vertices + at, mesh.faces, np.ones(12, bool))


def joined(*parts):
    first = np.cumsum([0] + [len(part.vertices) for part in parts])
    faces = np.vstack([part.faces + start for part, start in zip(parts, first, strict=False)])
    return Part(np.vstack([part.vertices for part in parts]), faces, np.ones(len(faces), bool))


def make_job(folder, part=None, **changes):
    """A job on this part, by default a plate. In `changes`, two underscores stand for a dot."""
    part = part or sheet()
    mesh = folder / f"part_{abs(hash(part.vertices.tobytes() + part.faces.tobytes()))}.ply"
    if not mesh.exists():
        trimesh.Trimesh(part.vertices, part.faces, process=False).export(mesh)
    keys = {"part.mesh": str(mesh), "part.facing": [0, 0, 1], "film.target_um": 25, **GUN}
    keys |= {key.replace("__", "."): value for key, value in changes.items()}
    return load_job(None, {key: value for key, value in keys.items() if value is not None})


def film_model_of(part, gun, spacing_m=None, shadow_stride=SCREEN_STRIDE):
    scene = Scene(part, spacing_m or default_spacing_m(part, gun.pattern.width_m))
    return FilmModel(scene, (gun,), shadow_stride)


def untimed(job, path=None):
    """The planner's stages up to the joints' path, and what would time that."""
    cache, inputs, progress = StageCache(), JobInputs.resolve(job), Progress()
    booth = load_booth(cache, job, inputs, None)
    stages = GeometryStages(cache, job, booth, [], progress)
    points = stages.waypoints(path or read_path(job))
    geometry = stages.taught(points, load_checker(cache, job, inputs, booth), None)
    models = booth.film_model, booth.reference_model
    return geometry, Timer(*models, job.limits, job.segments, Tolerance(0, 0), progress)


def looking_down(xyz, gun=None):
    xyz = np.asarray(xyz, float)
    return TaughtPath(xyz, np.tile(DOWN, (len(xyz), 1)), None if gun is None else np.asarray(gun))


def raster(length=0.8, across=(-0.2, -0.1, 0, 0.1, 0.2), poses_per_pass=2, height=0.25):
    """Passes along X, back and forth."""
    x = np.linspace(-length / 2, length / 2, poses_per_pass)
    return looking_down([[at, y, height] for k, y in enumerate(across) for at in x[:: (-1) ** k]])


def densified(path, spacing):
    """The same chords, with a pose about every `spacing`. The path must look down."""
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path.xyz, axis=0), axis=1))]
    at = np.union1d(along, np.arange(0, along[-1], spacing))
    return looking_down(np.column_stack([np.interp(at, along, axis) for axis in path.xyz.T]))


def controller_splines(joints):
    """The cubic and the quintic through a trajectory's points, by SciPy."""
    t, q, v, a = joints.time_s, joints.position, joints.velocity, joints.acceleration
    h = np.diff(t)[:, None]
    near = [q[:-1], q[:-1] + v[:-1] * h / 5, q[:-1] + 2 * v[:-1] * h / 5 + a[:-1] * h**2 / 20]
    far = [q[1:] - 2 * v[1:] * h / 5 + a[1:] * h**2 / 20, q[1:] - v[1:] * h / 5, q[1:]]
    return CubicHermiteSpline(t, q, v), BPoly(np.array(near + far), t)


def assert_runnable(plan, path=None):
    """Every limit holds every 2 ms, the motion is rest to rest, and it keeps to the path."""
    job, arm, tool = plan.job, plan.arm, plan.tool
    assert (np.diff(tool.time_s) > 0).all()
    assert not tool.speed_m_s[[0, -1]].any()
    assert not tool.gun[-1]
    assert plan.figures.time_s <= (job.max_time or np.inf)
    t = np.arange(0, tool.time_s[-1], 0.002)
    if arm is None:
        xyz = CubicHermiteSpline(tool.time_s, tool.xyz, tool.linear_m_s)(t)
        quat = np.column_stack([np.interp(t, tool.time_s, axis) for axis in tool.quat_xyzw.T])
        routes = [(xyz, Rotation.from_quat(quat).apply([0, 0, 1]))]
    else:
        routes = []
        for spline in controller_splines(plan.joints):
            assert (np.abs(spline(t, 1)) <= 1.003 * arm.max_velocity).all()
            assert (np.abs(spline(t, 2)) <= 1.003 * arm.max_acceleration).all()
            assert ((spline(t) >= arm.lower - 1e-6) & (spline(t) <= arm.upper + 1e-6)).all()
            poses = arm.nozzle_poses(spline(t))
            routes.append((poses[:, :3, 3], poses[:, :3, 2]))
    for xyz, aim in routes:
        step, bend = (np.linalg.norm(np.diff(xyz, order, axis=0), axis=1) for order in (1, 2))
        assert step.max() / 0.002 <= 1.003 * job.limits.max_speed
        assert bend.max() / 0.002**2 <= 1.003 * job.limits.max_acceleration
        if path is not None:
            assert_follows(xyz, aim, path, job.path.tolerance + step.max() / 2, job.path)


def assert_follows(xyz, aim, path, reach, settings):
    near = cKDTree(xyz).query_ball_point(path.xyz, reach)
    assert all(near), "a taught pose is missed"
    if path.quat_xyzw is not None:
        taught = Rotation.from_quat(path.quat_xyzw).apply([0, 0, 1])
        cosine = [(aim[at] @ wanted).max() for at, wanted in zip(near, taught, strict=True)]
        assert min(cosine) >= np.cos(np.radians(settings.tolerance_deg + 0.2))
    chords = densified(looking_down(path.xyz), settings.tolerance / 10).xyz
    assert cKDTree(chords).query(xyz)[0].max() <= 1.01 * settings.tolerance


def said(result):
    """All of its warnings, as one text."""
    return " ".join(getattr(warning, "text", warning) for warning in result.warnings)
