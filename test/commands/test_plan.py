"""`spray-planner plan` and `tradeoff` as real processes, in which ROS cannot be imported."""

import csv
import json
import os
import pty
import select
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.slow

COUPON = Path(__file__).parents[1] / "outputs/format_1"
FILES = {"summary.json", "joints.csv", "tool.csv", "film.ply", "report.html"}
WITHOUT = """
import runpy, sys
sys.modules.update(dict.fromkeys(sys.argv.pop(1).split()))
runpy.run_module("spray_planner", run_name="__main__")
"""
ROS = "rclpy rosidl_generator_py rosidl_parser builtin_interfaces ament_index_python launch"
PLAN = ("plan", "job.yaml", "--out", "out")


def command_line(arguments, without=""):
    return [sys.executable, "-c", WITHOUT, f"{ROS} {without}", *arguments]


def run(folder, *arguments, status=0, without="", **options):
    line = command_line(arguments, without)
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def settings(*pairs):
    return [word for pair in pairs for word in ("--set", pair)]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = shutil.copytree(COUPON, tmp_path_factory.mktemp("plan") / "jöb 1")
    (folder / "far.csv").write_text((folder / "path.csv").read_text().replace("1.2,", "4.2,"))
    return folder, run(folder, *PLAN)


@pytest.fixture
def folder(first_run, tmp_path):
    """A job, with an earlier plan in `out`."""
    return shutil.copytree(first_run[0], tmp_path / "job")


def test_it_writes_the_files_and_prints_their_figures(first_run):
    folder, done = first_run
    files = contents(folder / "out")
    assert set(files) == FILES
    summary = json.loads(files["summary.json"])
    for title, key in (("planned", "plan"), ("constant speed", "constant_speed")):
        row = next(line for line in done.stdout.splitlines() if line.startswith(title))
        assert {f"{summary[key]['cv']:.4f}", f"{summary[key]['time_s']:.2f}"} <= set(row.split())
    assert "warning: Not checked for collisions" in done.stderr

    joints = np.genfromtxt(folder / "out/joints.csv", delimiter=",", names=True)
    assert joints.dtype.names[:5] == ("t", "gun", "joint_1", "joint_1_vel", "joint_1_acc")
    assert joints["t"][[0, -1]] == pytest.approx([0, summary["plan"]["time_s"]])
    assert set(joints["gun"]) == {0, 1}
    assert not any(joints[f"joint_{k}_vel"][[0, -1]].any() for k in range(1, 7))


def test_a_plain_plan_loads_no_library_that_it_does_not_need(folder):
    unneeded = "matplotlib plotly jinja2 rosbags pinocchio"
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    run(folder, *PLAN, "--no-report", "--set", "robot=null", without=unneeded, env=ascii_only)
    assert set(contents(folder / "out")) == FILES - {"report.html", "joints.csv"}


def test_the_help_loads_no_numerical_library(tmp_path):
    printed = run(tmp_path, "--help", without="numpy scipy numba pydantic").stdout
    assert {"plan", "tradeoff", "replay", "reproduce"} <= set(printed.split())


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["plan", "gone.yaml", "--out", "out"], 2, "gone.yaml"),
        (["plan", "job.yaml"], 2, "--out"),
        (["plan", "job.yaml", "--out", "path.csv/out"], 2, "path.csv is a file"),
        ([*PLAN, *settings("film.target=30")], 2, "target_um"),
        ([*PLAN, *settings("film.target_um")], 2, "expected KEY=VALUE"),
        ([*PLAN, *settings("gun.size=[1,")], 2, "gun.size"),
        ([*PLAN, *settings("part.mesh=gone.stl")], 2, "gone.stl"),
        ([*PLAN, *settings("max_time=0.2")], 3, "max_time"),
        ([*PLAN, *settings("path.file=far.csv", "part.pose.xyz=[3, 0, 0]")], 3, "pose"),
        (["tradeoff", "job.yaml", "--out", "out", "--points", "1"], 2, "--points"),
        (["tradeoff", "job.yaml", "--out", "out", *settings("film.min_um=24.9")], 3, "min_um"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_earlier_plan(folder, arguments, status, message):
    before = contents(folder / "out")
    done = run(folder, *arguments, status=status)
    assert message in done.stderr.partition("error:")[2]
    assert not done.stdout
    assert contents(folder / "out") == before


def test_a_reader_that_leaves_early_costs_no_file(folder):
    reader, writer = os.pipe()
    os.close(reader)
    line = command_line(["plan", "job.yaml", "--out", "new", "--no-report"])
    done = subprocess.run(line, cwd=folder, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 128 + signal.SIGPIPE
    assert "Error" not in done.stderr
    assert set(contents(folder / "new")) == FILES - {"report.html"}


@contextmanager
def long_work(folder, stderr):
    """A process with minutes of work to do."""
    job = settings("part.sample_spacing=0.0002", "segments=3000")
    line = command_line(["tradeoff", "job.yaml", "--out", "out", "--points", "50", *job])
    with subprocess.Popen(
        line,
        cwd=folder,
        stderr=stderr,
        env=os.environ | {"TERM": "xterm"},
        # A test run in the background would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("channel", "sign"), [(pty.openpty, "━"), (os.pipe, "working: ")], ids=["terminal", "log"]
)
def test_long_work_shows_progress_and_stops_at_ctrl_c(folder, channel, sign):
    before, (reader, writer), shown = contents(folder / "out"), channel(), b""

    def more():
        assert select.select([reader], [], [], 120)[0], shown
        return os.read(reader, 65536)

    with long_work(folder, writer) as process:
        while sign.encode() not in shown:
            shown += more()
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += more()
        assert process.wait(120) == 128 + signal.SIGINT
    os.close(reader)
    os.close(writer)
    assert b"Traceback" not in shown
    assert contents(folder / "out") == before


def test_the_trade_off_buys_evenness_with_time_and_each_point_can_be_planned(tmp_path):
    run(tmp_path, "example", ".")
    coarse = settings("robot=null", "part.sample_spacing=0.03")
    done = run(tmp_path, "tradeoff", "job.yaml", "--out", "curve", "--points", "3", *coarse)
    with open(tmp_path / "curve/tradeoff.csv") as file:
        times, cvs = np.array([(r["time_s"], r["cv"]) for r in csv.DictReader(file)], float).T
    assert len(times) == 3
    assert (np.diff(times) > 0).all()
    assert (np.diff(cvs) < 0).all()
    assert imread(tmp_path / "curve/tradeoff.png").std() > 0.02

    printed_s = next(line for line in done.stdout.splitlines() if "plan 1" in line).split()[2]
    run(tmp_path, *PLAN, "--no-report", *coarse, *settings(f"max_time={printed_s}"))
    plan = json.loads((tmp_path / "out/summary.json").read_text())["plan"]
    assert plan["time_s"] <= float(printed_s)
    assert plan["cv"] == pytest.approx(cvs[0], rel=0.1)


def test_the_manuals_python_example_runs(command, tmp_path):
    page = (Path(__file__).parents[2] / "docs/outputs.md").read_text("utf-8")
    script = page.partition("```python\n")[2].partition("```")[0]
    command("example", tmp_path / "door")
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    summary = json.loads((tmp_path / "door/thinner/summary.json").read_text())
    assert summary["plan"]["mean_um"] == pytest.approx(24, rel=0.01)


def test_the_example_does_not_overwrite_an_edited_copy(command, tmp_path):
    assert command("example", tmp_path)[0] == command("example", tmp_path)[0] == 0
    (tmp_path / "job.yaml").write_text("mine")
    status, _, error = command("example", tmp_path)
    assert (status, (tmp_path / "job.yaml").read_text()) == (2, "mine")
    assert "job.yaml exists" in error
