"""What an integrator checks in an export's text."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from export.reading import FILES, TURNTABLE, numbers, rapid_data, rapid_pose

from spray_planner import InfeasibleError, Planner, load_job
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.export.destination import destination
from spray_planner.export.exporter import export as exported
from spray_planner.export.listing import Trigger
from spray_planner.export.source import load_source
from spray_planner.export.triggers import placed_triggers
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.progress import Progress

FAULTS = Path(__file__).parents[1] / "faults"
PLATE = FAULTS / "programs/export_plate/job.yaml"


@pytest.fixture
def export(command, saved, tmp_path):
    """Exports a job's plan, and gives all the text that was written, and the warnings."""

    def run(job, language, *more, changes=None):
        arguments = saved(job, changes or {})[1]
        status, _, errors = command(*arguments, "--format", language, "--out", tmp_path, *more)
        assert status == 0, errors
        return "".join(file.read_text() for file in sorted(tmp_path.iterdir())), errors

    return run


@pytest.fixture
def refusal(command, saved, tmp_path):
    def run(job, language, *more, changes=None):
        arguments = saved(job, changes or {})[1]
        status, _, errors = command(*arguments, "--format", language, "--out", tmp_path, *more)
        assert status == 2
        return errors

    return run


@pytest.mark.parametrize("language", FILES)
def test_a_plan_that_touches_a_joint_limit_is_exported(export, language):
    assert "Stroke 3" in export(FAULTS / "programs/export_at_limit/job.yaml", language)[0]


@pytest.mark.parametrize("language", FILES)
def test_the_header_and_the_warnings_keep_the_collision_warning(export, language):
    text, warnings = export(PLATE, language)
    assert "Not checked for collisions" in text and "Not checked for collisions" in warnings


def test_a_programmer_gets_a_frame_named_targets_and_few_speeds(export, saved, tmp_path):
    text, _ = export(EXAMPLE_JOB, "rapid")
    plan = saved(EXAMPLE_JOB, {})[0]
    moves = re.findall(r"(?:Move|Trigg)L (\w+),(\w+),.*WObj:=door_frame;", text)
    assert len(moves) == len(re.findall("(?:Move|Trigg)L", text)) < 160
    assert {name for name, _ in moves} <= set(rapid_data(text, "robtarget"))
    assert {speed for _, speed in moves} == set(rapid_data(text, "speeddata"))
    assert len(rapid_data(text, "speeddata")) <= 25 and text.count("! Stroke ") > 4
    frame = rapid_pose(rapid_data(text, "wobjdata")["door_frame"])
    assert frame[:3, 3] == pytest.approx(plan.job.part.pose.xyz)

    def path():
        return read_path(load_job(EXAMPLE_JOB, {"path.file": str(tmp_path / "door.mod")})).xyz

    before = path()
    (tmp_path / "door.mod").write_text(text.replace('"",[[1150,', '"",[[1160,'))
    assert path() - before == pytest.approx(np.tile([0.01, 0, 0], (len(before), 1)), abs=1e-6)


@pytest.mark.parametrize("coupled", [True, False])
def test_joint_targets_and_the_header_count_j3_as_the_controller_does(export, saved, coupled):
    text, _ = export(PLATE, "rapid", f"--set=robot.j23_coupled={coupled}")
    arm = saved(PLATE, {})[0].arm

    def q_of(angles_deg):
        q = np.radians(angles_deg)
        return (q - [0, 0, coupled * q[1], 0, 0, 0])[None]

    above = arm.nozzle_poses(q_of(rapid_data(text, "jointtarget")["pIN_02"][:6]))[0]
    frame = rapid_pose(rapid_data(text, "wobjdata")["door_frame"])
    start = frame @ rapid_pose(rapid_data(text, "robtarget")["pL01_01"])
    assert above[:3, 3] - start[:3, 3] == pytest.approx([0, 0, 0.1], abs=1e-4)
    shown = q_of([float(each) for each in re.findall(r"! J\d = (\S+)", text)])
    xyz_mm = [float(each) for each in re.findall(r"! [XYZ] = (\S+)", text)]
    assert 1e3 * arm.link_poses("tool0", shown)[0, :3, 3] == pytest.approx(xyz_mm, abs=0.1)


def test_no_joint_value_is_written_that_depends_on_an_unknown_coupling(export, refusal):
    text, warnings = export(PLATE, "rapid")
    assert [each[1] for each in rapid_data(text, "jointtarget").values()] == [0, 0]
    assert "MoveJ pIN_02" in text and "robot.j23_coupled" in warnings
    bent = {"robot.home": [0, -0.3, 0.3, 0, 0, 0]}
    assert "Set robot.j23_coupled" in refusal(PLATE, "rapid", "--name", "bent", changes=bent)


def test_a_urdf_whose_zeros_cannot_be_told_is_refused_until_the_job_states_them(
    export, refusal, tmp_path_factory
):
    urdf = tmp_path_factory.mktemp("arm") / "arm.urdf"
    text = (PLATE.parents[1] / "arm.urdf").read_text()
    urdf.write_text(text.replace('xyz="0 0 0.5"', 'xyz="0 0 0.5" rpy="0 0 0.8"'))
    changes = {"robot.urdf": str(urdf)}
    assert "robot.joint_zeros" in refusal(PLATE, "krl", changes=changes)
    stated = "--set=robot.joint_zeros=[-0.8, 1.570796, -1.570796, 0, 0, 0]"
    home = re.search(r"XIN_01=\{(.*)\}", export(PLATE, "krl", stated, changes=changes)[0])[1]
    assert numbers(home) == pytest.approx([-45.84, -90, 90, 0, 89.95, 0], abs=0.01)


def test_a_fanucs_poses_are_measured_from_the_height_of_j2(export):
    text, warnings = export(FAULTS / "fanuc_export_world_origin/job.yaml", "ls")
    heights = [float(each) for each in re.findall(r"Z = (\S+) mm", text.partition("/POS")[2])]
    assert np.median(heights) == pytest.approx(50, abs=0.1) and "height of axis 2" in warnings


def test_a_listing_sets_the_user_frame_that_it_is_given(export, tmp_path):
    job = load_job(PLATE, {"path.file": str(tmp_path / "DOOR.ls")})
    export(PLATE, "ls")
    in_world = read_path(job).xyz
    text, warnings = export(PLATE, "ls", "--set=program.user_frame=7")
    assert "UFRAME[7]=PR[99]" in text and "UF : 0" not in text and "overwrites UFRAME 7" in warnings
    assert read_path(job).xyz == pytest.approx(in_world, abs=1e-5)


def test_a_listing_sprays_at_cnt100_and_each_lead_fits_its_move(export):
    text, _ = export(PLATE, "ls")
    points = {
        name: np.array(xyz, float)
        for name, *xyz in re.findall(
            r'"(\w+)"\]\{[^}]*?X = (\S+) mm,\s+Y = (\S+) mm,\s+Z = (\S+)', text
        )
    }
    moves = re.findall(r":[JL] P\[\d+:(\w+)\] (\d+)(\S+) (\w+)(?: TB (\S+)sec)?", text)
    assert sum(bool(move[-1]) for move in moves) == 6
    for (last, *_), (name, speed, unit, ending, lead) in pairwise(moves):
        if name[0] == "S" or lead:
            mm_s = float(speed) / (6 if unit == "cm/min" else 1)
            assert ending == "CNT100"
            assert float(lead or 0) <= np.linalg.norm(points[name] - points[last]) / mm_s


def test_a_lead_that_is_longer_than_its_move_goes_to_an_earlier_one():
    placed = placed_triggers(np.array([1, 0.5, 0.04, 0.03]), {3: True}, {True: 0.1, False: 0})
    assert placed == {1: [Trigger(True, 0.03)]}


def test_a_script_calls_its_function_and_krl_names_its_accelerations(export):
    assert export(PLATE, "urscript")[0].endswith("end\ndoor()\n")
    assert {"$ACC.CP", "$ACC.ORI1", "$ACC.ORI2"} == set(
        re.findall(r"\$ACC\.\w+", export(PLATE, "krl")[0])
    )


@pytest.mark.parametrize(
    ("urdf", "axes"),
    [("tilt.urdf", r"J1 = \S+ deg,\s+J2 = \S+ deg"), ("shuttle.urdf", r"J1 = \S+ mm")],
)
def test_a_positioners_axes_are_in_their_own_group_and_units(export, urdf, axes):
    case = FAULTS / "fanuc_export_positioner"
    changes = {"robot.urdf": str(case / urdf)}
    text, _ = export(case / "job.yaml", "ls", "--set=program.positioner_group=3", changes=changes)
    assert len(re.findall(rf"GP3:\s+UF : 0, UT : 1,\s+{axes}\s+\}};", text)) == text.count("GP1:")
    assert "E1" not in text and "= 1,*,1,*,*;" in text


def test_the_taught_unit_and_axis_are_kept_and_can_be_set(export):
    job = FAULTS / "rapid_export_axis_slot/job.yaml"

    def slots(text):
        return {tuple(each[-6:] < 1e9) for each in rapid_data(text, "robtarget").values()}

    text, _ = export(job, "rapid")
    assert "ActUnit STN2;" in text and slots(text) == {(0, 1, 0, 0, 0, 0)}
    text, _ = export(
        job, "rapid", "--set=program.external_axes=[4]", "--set=program.mechanical_unit=STN1"
    )
    assert "ActUnit STN1;" in text and slots(text) == {(0, 0, 0, 1, 0, 0)}


def test_an_endless_table_ends_at_the_nearest_whole_turn(export):
    text, warnings = export(TURNTABLE, "krl")
    angles = np.array(re.findall(r"E1 (\S+)\}", text), float)
    assert abs(angles[-1]) > 720 and angles[-1] % 360 == 0
    assert np.abs(np.diff(angles)).max() <= 180 and "Reset its count" in warnings


@pytest.mark.parametrize(
    ("language", "option", "value", "message"),
    [
        ("urscript", "--gun-signal", "8", "0 to 7"),
        ("urscript", "--gun-signal", "tool_digital_out[2]", "0 to 1"),
        ("krl", "--gun-signal", "$OUT[0]", "1 to 8192"),
        ("ls", "--gun-signal", "DO[0]", "1 to 8192"),
        ("rapid", "--gun-signal", "door_on", "the name of door_on"),
        ("rapid", "--name", "doGun", "the name of doGun"),
        ("rapid", "--name", "pS01_01", "one of the program's targets"),
        *(("rapid", "--name", word, "a word of") for word in ("raise", "fine", "v100", "TriggL")),
        *(("krl", "--name", word, "a word of") for word in ("decl", "repeat")),
        ("urscript", "--name", "movel", "a word of"),
        ("ls", "--name", "AUX", "a word of"),
    ],
)
def test_names_that_a_controller_would_refuse(refusal, language, option, value, message):
    assert message in refusal(PLATE, language, option, value)


def test_values_in_the_wrong_unit_reach_no_controller(command, refusal, tmp_path):
    status, _, errors = command(
        "plan", FAULTS / "gun_delay_milliseconds/job.yaml", "--out", tmp_path
    )
    assert status == 2 and "If that is milliseconds, write 0.08" in errors
    assert "Was mm/s² meant?" in refusal(PLATE, "krl", changes={"limits.max_acceleration": 4000})


def test_only_an_exports_own_files_are_removed_or_replaced(export, refusal, tmp_path):
    export(PLATE, "krl", "--name", "door_01")
    (tmp_path / "door_17.src").write_text("DEF door_17()\nEND\n")
    export(PLATE, "krl")
    export(PLATE, "krl")
    assert {file.stem for file in tmp_path.iterdir()} == {"door", "door_01", "door_17"}
    assert "no export wrote it" in refusal(PLATE, "krl", "--name", "DOOR_17")
    assert (tmp_path / "door_17.src").read_text() == "DEF door_17()\nEND\n"


@pytest.fixture(scope="module")
def flipping(saved):
    """The plate's plan, with the wrist turned over between two times."""
    plan, (_, folder, *_) = saved(PLATE, {})
    job = load_job(PLATE, {"robot.j23_coupled": False})
    source, joints = load_source(folder, job), plan.joints

    def flipped(start_s, end_s):
        share = np.clip((joints.time_s - start_s) / (end_s - start_s), 0, 1)
        q = joints.position.copy()
        q[:, 3] += np.pi * share
        q[:, 4] *= 1 - 2 * share
        q[:, 5] -= np.pi * share
        speed = np.gradient(q, joints.time_s, axis=0)
        motion = replace(joints, position=q, velocity=speed, acceleration=0 * q)
        to = destination(job, source.cell.arm, "rapid", "door", None)
        return exported(replace(source, planned=motion), to, Progress())

    edges_s = joints.time_s[np.flatnonzero(np.diff(np.r_[0, joints.gun]))]
    return flipped, edges_s, Planner().cell(job)


def test_a_change_of_posture_is_made_by_clear_joint_moves_with_the_gun_shut(flipping):
    flipped, edges_s, cell = flipping
    text = flipped(edges_s[1] + 0.15, edges_s[2] - 0.15).files["door.mod"]
    poses, angles = rapid_data(text, "robtarget"), rapid_data(text, "jointtarget")
    moves = re.findall(r"(MoveAbsJ|MoveL|TriggL) (\w+),\w+,(\w+)", text)
    wrists, is_open = [], False
    for word, name, third in moves:
        assert not (is_open and word == "MoveAbsJ")
        is_open = third == "door_on" if word == "TriggL" else is_open
        wrists.append(angles[name][4] < 0 if name in angles else poses[name][10] % 2 == 1)
        assert word == "MoveAbsJ" or wrists[-1] == wrists[-2]
    link = np.radians(
        [angles[name][:6] for _, name, _ in moves if name in angles and "L02" in name]
    )
    assert wrists[1] != wrists[-3] and len(link) and cell.checker.passes(link)


def test_a_change_of_posture_while_spraying_is_refused_with_its_place(flipping):
    flipped, edges_s, _ = flipping
    with pytest.raises(InfeasibleError, match="changes its posture while it sprays") as refused:
        flipped(edges_s[2] + 0.2, edges_s[2] + 1.0)
    assert refused.value.diagnostic.where.time_s == pytest.approx(edges_s[2] + 0.6, abs=0.02)


@pytest.mark.slow
def test_the_irb_5400s_j3_is_counted_from_the_horizontal(export, saved, shared):
    job = shared / "data/jobs/long_beam/job.yaml"
    angles = rapid_data(export(job, "rapid")[0], "jointtarget")["pIN_02"]
    first = np.degrees(saved(job, {})[0].joints.position[0])
    assert angles[2] == pytest.approx(first[1] + first[2], abs=8) and abs(first[1]) > 20
