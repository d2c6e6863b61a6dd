"""A job written again with some keys changed, however its author laid it out."""

import re

import pytest

from spray_planner import InputError, load_job
from spray_planner.job.edit import edited_job

REST = """gun: guns/fan.yaml   # calibrated
film: {target_um: 25}
"""
GUN = "gun: {model: cauchy, standoff: 0.2, scale: 0.05, peak_um_s: 9}\n"
POSE = {"part.pose.xyz": [1.5, 0.0, 1e-06], "part.pose.rpy": [0.0, 0.0, -0.5]}
LAYOUTS = {
    "none": "part:   # ours\n  mesh: 01\n  # about the gun\n",
    "block": "part:\n    mesh: 01\n    pose:\n        xyz: [0, 0, 0]  # guessed\n\n",
    "flow": "part: {mesh: '01', pose: {xyz: [1, 2, 3],}}  # all on a line\n",
    "dotted": "part.mesh: 01\npart.pose.xyz: [1, 2, 3] # dotted\n",
    "empty": "part:\n  pose:   # to do\n  mesh: 01\n",
    "no keys": "part:\n  mesh: 01\n  pose: {}\n",
    "list": "part:\n  mesh: 01\n  pose:\n    xyz:\n    - 1  # x\n    - 2  # y\n    - 3  # z\n",
    "tabs": "\ufeffpart:\r\n\tmesh: \u201c01\u201d # größer\r\n",
}


@pytest.fixture
def job_in(tmp_path):
    (tmp_path / "a b/guns").mkdir(parents=True)
    (tmp_path / "a b/guns/fan.yaml").write_text(GUN)
    (tmp_path / "a b/01").touch()

    def write(text):
        (tmp_path / "a b/job.yaml").write_text(text, "utf-8")
        return tmp_path / "a b/job.yaml"

    return write


@pytest.mark.parametrize("folder", ["a b", "new/deeper"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_new_job_works_from_its_folder_and_has_every_comment(job_in, tmp_path, layout, folder):
    file, new = job_in(LAYOUTS[layout] + REST), tmp_path / folder / "new.yaml"
    text = edited_job(file, POSE, new.parent)
    new.parent.mkdir(parents=True, exist_ok=True)
    new.write_text(text, "utf-8")
    assert load_job(new) == load_job(file, POSE) and str(tmp_path) not in text
    assert re.findall(r"# \w+", text) == re.findall(r"# \w+", file.read_text("utf-8"))


def test_only_the_changed_line_differs(job_in):
    file = job_in(LAYOUTS["block"] + REST)
    text = edited_job(file, {"part.pose.xyz": [1, 2, 3]}, file.parent)
    assert text == file.read_text().replace("[0, 0, 0]", "[1, 2, 3]")


def test_a_pose_that_a_fixture_shares_is_not_changed_in_silence(job_in):
    part = "part: {mesh: '01', pose: &p {xyz: [1, 0, 0]}}\n"
    file = job_in(part + "fixtures: {jig: {box: [1, 1, 1], pose: *p}}\n" + REST)
    with pytest.raises(InputError, match="anchor"):
        edited_job(file, POSE, file.parent)
