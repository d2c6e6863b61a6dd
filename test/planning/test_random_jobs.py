"""Seeded random parts, paths and limits: each gives a sound plan or a clear refusal."""

import re

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, make_job, sheet
from scipy.spatial.transform import Rotation

from spray_planner import InfeasibleError, Planner, TaughtPath
from spray_planner.arrays import runs
from spray_planner.planning.motion.spraying import spray_along


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_path(rng, size, height):
    shape = rng.choice(["raster", "raster", "spiral", "scribble", "retrace"])
    if shape == "raster":
        x = np.linspace(-0.5, 0.5, rng.integers(2, 30)) * (size[0] + rng.uniform(-0.1, 0.3))
        rows = np.linspace(-0.5, 0.5, rng.integers(2, 7)) * size[1]
        xy = np.array([[at, y] for k, y in enumerate(rows) for at in x[:: (-1) ** k]])
    elif shape == "spiral":
        turn = np.linspace(0, 1, rng.integers(20, 1500))
        xy = 0.6 * size * turn[:, None] * np.column_stack([np.cos(17 * turn), np.sin(17 * turn)])
    else:
        xy = rng.uniform(-0.6, 0.6, (rng.integers(2, 12), 2)) * size
        xy = np.vstack([xy, xy[-2::-1]]) if shape == "retrace" else xy
    xyz = np.column_stack([xy, height(*xy.T) + rng.uniform(0.18, 0.3)])
    xyz += rng.normal(size=xyz.shape) * rng.choice([0, 0, 3e-4])
    lean = np.column_stack([xy[:, 1], -xy[:, 0], 0 * xy[:, 0]]) * rng.uniform(-0.8, 0.8)
    frames = Rotation.from_rotvec(lean) * Rotation.from_rotvec([np.pi, 0, 0])
    gun = np.repeat(rng.random(8) < 0.8, len(xy) // 8 + 1)[: len(xy)] | (np.arange(len(xy)) < 2)
    return TaughtPath(xyz + BEFORE_ROBOT, frames.as_quat(), gun if rng.random() < 0.3 else None)


def random_job(seed, folder):
    rng = np.random.default_rng(seed)
    size, (crown, wave) = rng.uniform(0.2, 0.6, 2), rng.uniform(-1, 1, 2)

    def height(x, y):
        return 0.5 * crown * x**2 + 0.02 * wave * np.sin(20 * y)

    width = rng.uniform(0.12, 0.3)
    keys = {
        "part.pose.xyz": BEFORE_ROBOT.tolist(),
        "path.tolerance": between(rng, 0.001, 0.03),
        "path.tolerance_deg": between(rng, 1, 10),
        "gun.size": [width, rng.choice([width, 0.32])],
        "gun.beta": [rng.uniform(1.2, 4)] * 2,
        "gun.flow_ml_min": between(rng, 20, 150),
        "gun.trigger": rng.choice(["auto", "auto", "taught", "always"]).item(),
        "objective": rng.choice(["min_variation"] * 2 + ["min_time", "constant_speed"]).item(),
        "limits.max_speed": between(rng, 0.3, 2),
        "limits.max_acceleration": between(rng, 0.5, 15),
    }
    keys |= [
        {},
        {},
        {"max_time": between(rng, 5, 40)},
        {"film.min_um": rng.uniform(2, 20), "film.max_um": rng.uniform(30, 70)},
        {"film.target_um": None, "film.min_um": 10, "film.max_um": between(rng, 20, 200)},
        {"film.target_um": None, "film.rule": ["90/10", "80/20"][seed % 2], "film.nominal_um": 20},
    ][rng.integers(6)]
    if rng.random() < 0.6:
        keys |= ROBOT | {"robot.max_joint_acceleration": between(rng, 1, 30)}
    return make_job(folder, sheet(size, height, 16), **keys), random_path(rng, size, height)


def with_suggested_values(job, message):
    """The job with what the refusal says will work, or None if it offers nothing."""
    if found := re.search(r"least that can be met is ([\d.]+) s", message):
        return job.model_copy(update={"max_time": float(found[1])})
    if found := re.search(r"flow_ml_min to ([\d.]+);", message):
        gun = job.gun.model_copy(update={"flow_ml_min": float(found[1])})
        return job.model_copy(update={"gun": gun})
    if "The nearest that works is" in message:
        values = re.findall(r"(\w+_um) (\d+\.?\d*)", message.split("nearest that works")[1])
        film = job.film.model_copy(update={key: float(value) for key, value in values})
        return job.model_copy(update={"film": film})
    return None


def assert_sound(plan, path):
    assert_runnable(plan, path)
    of_the_path = ("The path cannot coat", "The fan lies along")
    assert all(found.met or found.text.startswith(of_the_path) for found in plan.verdict.checks)
    job, tool = plan.job, plan.tool
    if plan.bound_cv is not None:
        assert plan.bound_cv <= plan.figures.cv
    if plan.arm is not None:
        film, area = (
            spray_along(plan.joints, plan.arm, plan.film_model),
            plan.film_model.surface.area_m2,
        )
        error = np.sqrt(np.average((film - plan.films.planned_um) ** 2, weights=area))
        assert error < 0.01 * np.sqrt(np.average(film**2, weights=area))
    if job.gun.trigger == "auto" and path.gun is None:
        for start, end in runs(tool.gun[:-1]):
            if tool.gun[start] or (start > 0 and end < len(tool.gun) - 1):
                assert tool.time_s[end] - tool.time_s[start] >= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_sound_plan_or_a_refusal_whose_advice_works(seed, tmp_path):
    job, path = random_job(seed, tmp_path)
    planner, refused = Planner(), []
    while True:
        try:
            plan = planner.plan(job, path)
            break
        except InfeasibleError as error:
            demand = str(error).split()[0]
            assert demand not in refused, f"the advice did not work: {error}"
            refused.append(demand)
            job = with_suggested_values(job, str(error))
            if job is None:
                assert re.search(r"pose \d+", str(error)), error
                return
    assert_sound(plan, path)
