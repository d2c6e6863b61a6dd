"""The manual's links resolve, and its commands run as a reader would run them."""

import re
import runpy
import shlex
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

from spray_planner import capacity
from spray_planner.bags.read import message_types
from spray_planner.bags.write import write_bag
from spray_planner.examples import EXAMPLE_JOB

ROOT = Path(__file__).parents[1]
MANUAL = ["README.md", *sorted(f"docs/{file.name}" for file in ROOT.glob("docs/*.md"))]
# The pages to follow, each from an empty folder, and files that each must leave there.
PAGES = {
    "first-part": ["first/plan/report.html", "first/fast/summary.json"],
    "moving-the-path": ["moved/planned_path.csv"],
    "making-the-path": ["cover/placed.yaml", "cover/edited/joints.csv"],
    "brushes-and-coats": ["cover/brushes/report.html", "coats/rapid/paint_door.mod"],
    "cells": ["turntable/plan/joints.csv"],
    "robot-programs": ["plan/report.html", "new/paint_door.mod"],
    "calibration": ["gun.png", "plan/joints.csv", "bell_pattern.csv", "ring_plan/summary.json"],
    "learning": ["points.html", "learned_booth.yaml", "second/report.html", "other/summary.json"],
    "locating": ["located.yaml"],
    "outputs": ["door/plan/report.html", "door/curve/tradeoff.png"],
    "diagnostics": ["cure.py"],
    "your-files": ["plan/joints.csv"],
    "bags": ["plan/joints.csv", "replayed/film.png", "evaluated/evaluation.json"],
}
# A block whose introduction ends in a file's name is that file's content.
BLOCK = re.compile(r"(?:`([\w./]+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL)
def test_every_relative_link_resolves(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!\w+:)([^)"\s]+)', prose_of(page)):
        name, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        lacks_anchor = target.suffix == ".md" and target.exists() and anchor
        if not target.exists() or (lacks_anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def test_the_size_limits_are_those_of_the_code():
    limits = capacity.MAX_TRIANGLES, capacity.MAX_POSES, capacity.MAX_SAMPLES, capacity.MAX_PIECES
    limits += (capacity.MAX_READINGS,)
    stated = re.findall(r"\| ([\d,]+) \|", text_of("docs/your-files.md"))
    assert stated == [f"{limit:,}" for limit in limits]


def record_the_examples_path(folder):
    """In place of `ros2 bag record`, which needs an arm to lead."""
    store, kind = message_types(), "geometry_msgs/msg/PoseStamped"

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    rows = np.loadtxt(EXAMPLE_JOB.parent / "path.csv", delimiter=",", skiprows=1)
    with write_bag(folder) as bag:
        for second, row in enumerate(rows, 1):
            header = make(
                "std_msgs/Header", make("builtin_interfaces/Time", second, 0), "base_link"
            )
            point = make("geometry_msgs/Point", *row[:3])
            pose = make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", *row[3:7]))
            message = make("geometry_msgs/PoseStamped", header, pose)
            bag.write("/nozzle", kind, second * 10**9, bytes(store.serialize_cdr(message, kind)))


def run_line(words, command):
    """Run one of a page's commands, and return what it prints."""
    match words:
        case ["spray-planner", "replay", *_] if not find_spec("rclpy"):
            pytest.skip("replay needs ROS")
        case ["spray-planner", *arguments]:
            status, printed, errors = command(*arguments)
            assert status == 0, f"{shlex.join(words)}\n{errors}"
            return printed
        case ["python", script]:
            runpy.run_path(script, run_name="__main__")
        case ["ros2", "bag", "record", "-o", folder, *_]:
            record_the_examples_path(folder)
        case _:
            pytest.fail(f"no way to run {shlex.join(words)}")
    return ""


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_a_page_can_be_followed(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for name, language, content in BLOCK.findall(text_of(f"docs/{page}.md")):
        if language == "sh":
            for line in content.replace("\\\n", " ").splitlines():
                printed = run_line(shlex.split(line), command)
        elif language == "text":  # what the last command prints
            assert NUMBER.sub("0", printed) == NUMBER.sub("0", content)
            shown, found = (list(map(float, NUMBER.findall(each))) for each in (content, printed))
            assert found == pytest.approx(shown, rel=0.1)
        elif language:  # one with none is an excerpt
            assert name, f"the {language} block has no file name before it"
            Path(name).write_text(content, encoding="utf-8")
    assert [name for name in PAGES[page] if not Path(name).exists()] == []
