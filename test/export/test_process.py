"""Exports of a plan with brushes and coats, read back by the job that made them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from export.reading import FILES
from process import BRUSHES, coats, strokes
from scenes import BEFORE_ROBOT, ROBOT, make_job

from spray_planner import Planner, load_job, write_plan
from spray_planner.deposition.motion import lay_motion
from spray_planner.job.load import dump_job
from spray_planner.path.readers.table import write_path
from spray_planner.programs.blending import blended
from spray_planner.programs.read import read_program

pytestmark = pytest.mark.slow
FLASH_S = 20


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("process")
    path = strokes((-0.2, -0.1, 0, 0.1, 0.2), at=BEFORE_ROBOT + np.r_[0, 0, 0.25])
    write_path(folder / "path.csv", replace(path, brush=np.repeat([5, 2, 2, 2, 5], 4)))
    keys = {"part.pose.xyz": BEFORE_ROBOT.tolist(), "path.file": str(folder / "path.csv")}
    keys |= {"gun.open_delay": 0.04, "gun.close_delay": 0.02, "robot.j23_coupled": False}
    job = make_job(folder, **keys, **ROBOT, **BRUSHES, **coats(FLASH_S))
    (file := folder / "job.yaml").write_text(dump_job(job))
    write_plan(plan := Planner().plan(job), folder / "plan", report=False)
    return plan, file, ["export", folder / "plan", "--job", file, "--name", "door"]


def assert_lays_the_plans_film(plan, job, file):
    motion = blended(read_program(file, job, np.eye(4)).line, job.limits.max_acceleration)
    film_um = lay_motion(
        plan.film_model, motion.time_s, motion.poses, motion.spraying, motion.brush
    )
    assert np.sqrt(np.mean((film_um - plan.films.planned_um) ** 2)) < 0.02 * 25
    order = motion.brush[motion.spraying]
    assert order[np.diff(order, prepend=0) != 0].tolist() == [5, 2, 5, 2, 5]
    near = np.linalg.norm(motion.poses[:, :2, 3] - BEFORE_ROBOT[:2], axis=1) < 0.05
    assert FLASH_S < np.diff(motion.time_s[near & motion.spraying]).max() < FLASH_S + 8


@pytest.mark.parametrize(
    ("language", "brush", "wait"),
    [
        ("rapid", r"GOp:=goBrush,2;", r"SetDO doGun,0;\s+WaitTime \d"),
        ("krl", r"SIGNAL PaintBrush \$OUT\[9\] TO \$OUT\[16\]", r"=FALSE\s+WAIT SEC \d"),
        ("ls", r"GO\[1\]=2", r"DO\[1\]=OFF ;\s+\d+:  WAIT \d"),
        ("urscript", r"write_output_integer_register\(0, 2\)", r"False\)\s+sleep\(\d"),
    ],
)
def test_the_brush_goes_to_a_group_output_and_the_wait_is_kept(
    command, planned, tmp_path, language, brush, wait
):
    plan, job_file, arguments = planned
    status, _, warned = command(*arguments, "--format", language, "--out", tmp_path)
    assert status == 0 and "--brush-signal" in warned and "differs" not in warned
    text = "".join(file.read_text() for file in tmp_path.iterdir())
    assert re.search(brush, text) and re.search(wait, text) and "coat c2, brush" in text
    assert_lays_the_plans_film(plan, load_job(job_file), tmp_path / FILES[language])


@pytest.mark.parametrize(
    ("language", "words", "absent"),
    [("rapid", ("PaintL", r"SetBrush 5\X"), "doGun"), ("ls", ("Preset[5]", "Gun=ON"), "DO[")],
)
def test_a_paint_robots_words_are_marked_as_unverified(
    command, planned, tmp_path, language, words, absent
):
    plan, job_file, arguments = planned
    status, _, warned = command(
        *arguments, "--format", language, "--out", tmp_path, "--paint-words"
    )
    text = (tmp_path / FILES[language]).read_text()
    assert status == 0 and "unverified" in warned and "UNVERIFIED" in text
    assert all(word in text for word in words) and absent not in text
    job = load_job(job_file, {"gun.open_delay": 0, "gun.close_delay": 0})
    assert_lays_the_plans_film(plan, job, tmp_path / FILES[language])


@pytest.mark.parametrize(("language", "words"), [("rapid", "SetBrush 2"), ("ls", "Preset[1]")])
def test_a_job_with_no_brushes_gets_one_in_a_paint_robots_words(command, tmp_path, language, words):
    write_path(tmp_path / "path.csv", strokes((-0.2, -0.1, 0, 0.1, 0.2)))
    job = make_job(tmp_path, path__file=str(tmp_path / "path.csv"))
    (file := tmp_path / "job.yaml").write_text(dump_job(job))
    write_plan(plan := Planner().plan(job), tmp_path / "plan", report=False)
    options = "--format", language, "--name", "door", "--out", tmp_path / "out", "--paint-words"
    status, _, warned = command("export", tmp_path / "plan", "--job", file, *options)
    program = tmp_path / "out" / FILES[language]
    assert status == 0 and "written as brush" in warned and words in program.read_text()
    motion = blended(read_program(program, job, np.eye(4)).line, job.limits.max_acceleration)
    film_um = lay_motion(plan.film_model, motion.time_s, motion.poses, motion.spraying)
    assert np.sqrt(np.mean((film_um - plan.films.planned_um) ** 2)) < 0.02 * 25


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--format krl --brush-signal $OUT[1..8]", "includes the gun's output"),
        ("--format krl --brush-signal $OUT[9..10]", "cannot hold brush 5"),
        ("--format ls --brush-signal DO[2]", "no group output"),
        ("--format rapid --brush-signal go;Stop", "no group output"),
        ("--format krl --paint-words", "--paint-words is for"),
    ],
)
def test_an_output_that_cannot_take_the_brush_is_refused(
    command, planned, tmp_path, options, words
):
    status, _, error = command(*planned[2], *options.split(), "--out", tmp_path / "out")
    assert status == 2 and words in error and not (tmp_path / "out").exists()
