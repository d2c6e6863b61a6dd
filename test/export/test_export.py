import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.spatial import cKDTree

from spray_planner import Planner, load_job, write_plan
from spray_planner.arrays import subdivided
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.export.axes import Axes
from spray_planner.export.languages import fanuc, krl, rapid
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.planning.results.program_film import program_film, program_motion

FILES = {"rapid": "door.mod", "krl": "door.src", "ls": "DOOR.ls", "urscript": "door.script"}
TURNTABLE = EXAMPLE_JOB.parents[1] / "turntable/job.yaml"
DELAYS = {"gun.open_delay": 0.04, "gun.close_delay": 0.02}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Plans a job once, and gives the plan and the arguments that export it."""
    known = {}

    def plan(file=EXAMPLE_JOB, changes=DELAYS):
        if (key := (file, str(changes))) not in known:
            made, folder = Planner().plan(load_job(file, changes)), tmp_path_factory.mktemp("plan")
            write_plan(made, folder, report=False)
            sets = [f"--set={k}={'null' if v is None else v}" for k, v in changes.items()]
            known[key] = made, ["export", folder, "--job", file, "--name", "door", *sets]
        return known[key]

    return plan


def assert_reads_back(plan, file):
    job = plan.job.model_copy(update={"path": plan.job.path.model_copy(update={"file": file})})
    motion, tool = program_motion(read_path(job), job), plan.tool
    laid = program_film(motion, plan.film_model, plan.films.counted).figures
    assert laid.cv == pytest.approx(plan.figures.cv, rel=0.1, abs=0.003)
    assert laid.mean_um == pytest.approx(plan.figures.mean_um, rel=0.01)
    assert laid.time_s == pytest.approx(plan.figures.time_s, rel=0.04)
    along = subdivided(np.arange(len(tool.xyz), dtype=float), 20)
    planned = np.column_stack([np.interp(along, np.arange(len(tool.xyz)), c) for c in tool.xyz.T])
    assert cKDTree(planned).query(motion.poses[motion.spraying, :3, 3])[0].max() < 0.012
    edges, wanted = (np.flatnonzero(np.diff(np.r_[0, g])) for g in (motion.spraying, tool.gun))
    assert np.abs(motion.poses[edges, :3, 3] - tool.xyz[wanted]).max() < 0.01
    return laid


@pytest.mark.parametrize("language", FILES)
def test_an_export_reads_back_as_the_plan(command, saved, tmp_path, language):
    plan, arguments = saved()
    status, shown, _ = command(*arguments, "--format", language, "--out", tmp_path)
    assert status == 0 and "Run it dry" in shown
    assert f"{assert_reads_back(plan, tmp_path / FILES[language]).cv:.4f}" in shown
    text = (tmp_path / FILES[language]).read_text("ascii")
    assert plan.identity.digest in text
    states = re.findall(r"doGun,(\d);|\]=(ON|OFF|TRUE|FALSE)|out\(0, (\w+)", text)
    assert {"".join(states[k]).lower() for k in (0, -1)} <= {"0", "off", "false"}


@pytest.mark.parametrize("language", ["rapid", "krl", "ls"])
def test_a_turntable_is_an_external_axis(command, saved, tmp_path, language):
    plan, arguments = saved(TURNTABLE, {})
    assert command(*arguments, "--format", language, "--out", tmp_path)[0] == 0
    assert_reads_back(plan, tmp_path / FILES[language])
    last_deg = np.degrees(plan.joints.position[-1, -1])
    assert f"{last_deg:.3f}".rstrip("0") in (tmp_path / FILES[language]).read_text()


@pytest.mark.parametrize(("language", "writer"), [("rapid", rapid), ("krl", krl), ("ls", fanuc)])
def test_a_long_program_is_split_and_an_old_piece_is_removed(
    command, saved, tmp_path, monkeypatch, language, writer
):
    plan, arguments = saved(changes={"robot": None})
    arguments = [*arguments, "--format", language, "--out", tmp_path]
    with monkeypatch.context() as patch:
        patch.setattr(writer, "MOST_MOVES", 60)
        assert "has no robot" in command(*arguments)[2]
    assert len(list(tmp_path.iterdir())) > 3
    assert_reads_back(plan, tmp_path / FILES[language])
    assert command(*arguments)[0] == 0 and len(list(tmp_path.iterdir())) == 1


def test_postures_follow_the_makers_rules(example_plan):
    q = np.radians([[-100, 10, 20, 200, -30, -10], [0, -80, -40, 0, 9, 0], [0, 30, -130, 0, 9, 0]])
    usual, behind, elbow_back = Axes(example_plan.arm).postures(q)
    target = rapid.Target(np.eye(4), usual, 0.1)
    assert ",[-2,2,-1,1]," in rapid._robtarget(target)
    assert ",[0,0,0,4]," in rapid._robtarget(replace(target, posture=behind))
    assert behind.behind and not behind.elbow_back and elbow_back.elbow_back
    assert krl._posture(usual) == ["S 6", f"T {1 + 16 + 32}"]
    assert fanuc._config(usual) == "N U T, 0, 1, 0"
    assert fanuc._config(behind) == "F U B, 0, 0, 0"


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--set", "film.target_um=26"], "not for this job: film.target_um was"),
        (["--set", "ideal=true", "--set", "robot=null"], "ideal plan"),
        (["--name", "a;Stop"], "--name must be"),
        (["--name", "ENDPROC"], "a word of the robots' languages"),
        (["--gun-signal", "do1,1; MoveL"], "no digital output"),
    ],
)
def test_a_refusal_writes_nothing(command, saved, tmp_path, extra, message):
    status, _, errors = command(*saved()[1], "--format", "rapid", "--out", tmp_path, *extra)
    assert status == 2 and message in errors and not list(tmp_path.iterdir())


def test_an_edited_plan_is_refused(command, saved, tmp_path):
    _, (_, folder, *arguments) = saved(changes={"robot": None})
    table = shutil.copytree(folder, tmp_path / "plan") / "tool.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-5]))
    status, _, errors = command("export", table.parent, *arguments, "--format", "krl")
    assert status == 2 and "has been edited" in errors


def test_the_parts_name_stays_a_comment(command, saved, tmp_path):
    mesh = tmp_path / 'd"ör;\nStop;.stl'
    shutil.copy(EXAMPLE_JOB.parent / "door.stl", mesh)
    plan, arguments = saved()
    arguments = [*arguments, f"--set=part.mesh={json.dumps(str(mesh))}", "--out", tmp_path]
    for language in "rapid", "ls":
        assert command(*arguments, "--format", language)[0] == 0
        assert "Part d__r__Stop_.stl" in (tmp_path / FILES[language]).read_text("ascii")
        assert_reads_back(plan, tmp_path / FILES[language])


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("rapidchecker"), reason="rapidchecker is not installed")
def test_an_independent_parser_takes_the_rapid(command, saved, tmp_path):
    command(*saved()[1], "--format", "rapid", "--out", tmp_path)

    def check():
        checker = [sys.executable, "-m", "rapidchecker", "door.mod"]
        return subprocess.run(checker, cwd=tmp_path, capture_output=True, text=True)

    assert (checked := check()).returncode == 0, checked.stdout[-1000:]
    file = tmp_path / "door.mod"
    file.write_text(file.read_text().replace("doGun,0;", "doGun,0", 1))
    assert check().returncode != 0
