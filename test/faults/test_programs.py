"""Robot programs that are easy to misread, and plain ones that are easy to refuse."""

import numpy as np
import pytest
import yaml

from spray_planner import InputError, load_job
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.planning.results.program_film import program_motion


@pytest.fixture
def read(fault_job):
    return lambda case, keys=None: read_path(fault_job(f"programs/{case}", keys))


def starts(path):
    """The X at which each burst begins."""
    gun = np.ones(len(path.xyz), bool) if path.gun is None else path.gun
    return path.xyz[np.flatnonzero(np.diff(np.r_[0, gun[:-1]]) == 1), 0].round(4).tolist()


@pytest.mark.parametrize(
    ("case", "bursts", "named"),
    [
        ("rapid_local_points", [0.8, 1.0], ""),
        ("krl_local_points", [0.8, 1.0, 0.8], ""),
        ("rapid_saved_part_number", [1.0], "nPart = 2 (cell.mod, line 6)"),
        ("rapid_brush_change", [0.8], "brush 2 (lid.mod, line 4), brush 5 (line 6)"),
        ("fanuc_presets", [-0.4], "Preset 1 (presets.ls, line 12), Preset 3 (line 15)"),
        ("rapid_paint_events", [-0.3, 0.3], "not verified: events.mod, line 8, line 10"),
        ("rapid_process_moves", [0.8], "ArcLStart (seam.mod, line 4), ArcLEnd (line 5)"),
        ("krl_initmov_tool", [0.8], "If they are the flange's, set program.tools.TOOL_DATA1"),
        ("ur_wait_loop", [0.8], "get_standard_digital_in(2) (panel.script, line 2)"),
        ("krl_option_branch", [0.8], "OVEN_INIT (panel.src, line 3)"),
        ("krl_home_fold", [0.8], "left out: panel.src, line 3"),
        ("krl_config_dat", [0.81], ""),
        ("rapid_standard_calls", [-0.4], ""),
        *(
            (case, [0.8], "")
            for case in ("ur_output_mode", "ur_split_condition", "krl_spline_form")
        ),
        *((f"fanuc_{case}", [0.8], "") for case in ("macro", "timed_pulse", "unnumbered")),
    ],
)
def test_the_strokes_land_where_the_robot_puts_them(read, case, bursts, named):
    path = read(case)
    assert starts(path) == bursts and named in " ".join(map(str, path.warnings))


@pytest.mark.parametrize(
    ("case", "inputs", "line", "bursts"),
    [
        ("rapid_main_loop", {"giPart": 1}, 6, [0.9]),
        ("rapid_gun_enable", {"diDryRun": 0}, 4, [0.8]),
        ("fanuc_skip_jump", {"DI[3]": False}, 5, [0.8]),
        ("krl_gun_enable", {"$IN[5]": True}, 5, [0.8, 1.0]),
    ],
)
def test_a_refusal_suggests_the_inputs_that_lead_to_the_path(read, case, inputs, line, bursts):
    with pytest.raises(InputError) as refused:
        read(case)
    reason, diagnostic = refused.value.reason, refused.value.diagnostic
    assert yaml.safe_load(reason[reason.index("\nprogram:") :]) == {"program": {"inputs": inputs}}
    assert diagnostic.where.line == line and starts(read(case, diagnostic.overrides)) == bursts


def test_an_input_replaces_a_saved_value_and_may_be_written_without_brackets(read):
    assert starts(read("rapid_saved_part_number", {"program.inputs.nPart": 1})) == [0.8]
    path = read("krl_gun_enable", {"program.inputs.in5": True, "program.inputs.in6": 0})
    assert starts(path) == [0.8, 1.0] and "never reads these of program.inputs: in6" in str(
        path.warnings[0]
    )


def test_a_flash_off_is_kept_and_a_change_of_flow_is_named(read):
    path = read("flash_wait_dropped")
    assert path.wait_s.sum() == 180 and "aoFlow 120 (line 35)" in " ".join(map(str, path.warnings))


@pytest.mark.parametrize("case", ["fanuc_line_tracking", "rapid_conveyor"])
def test_a_conveyor_is_refused_by_name_whatever_is_ignored(read, case):
    with pytest.raises(InputError, match="tracks a conveyor"):
        read(case, {"program.ignore": ["WaitWObj", "DropWObj"]})


def test_ignore_drops_no_move(read):
    path = read("rapid_process_moves", {"program.ignore": ["ArcLStart", "ArcLEnd"]})
    assert starts(path) == [0.8]


def test_an_unknown_tool_can_be_read_as_the_flange(read):
    path = read("krl_initmov_tool")
    flange = read("krl_initmov_tool", path.warnings[0].overrides)
    assert (path.xyz[0, 2], flange.xyz[0, 2]) == pytest.approx((0.55, 0.4))


def test_cnt1_nearly_stops_at_each_point(fault_job):
    jobs = [fault_job("programs/fanuc_cnt_speed", {"path.file": f"CNT{n}.ls"}) for n in (1, 100)]
    slow, smooth = (program_motion(read_path(job), job).time_s[-1] for job in jobs)
    # Each of seven stops costs v/a.
    assert slow - smooth == pytest.approx(7 * 0.6 / 4, rel=0.1)


def test_names_in_a_job_stay_as_typed(faults, fault_job, command, tmp_path):
    assert list(fault_job("yaml_names_as_numbers").fixtures) == ["01", "1"]
    case = faults / "yaml_names_as_numbers"
    status, _, errors = command("plan", case / "job.yaml", "--out", tmp_path)
    assert status == 3 and "fixture 01" in errors
    assert load_job(case / "groups.yaml").regions["edge"].groups == ("010",)
    typed = "--set=regions.edge.groups=[1.10, no]"
    status, _, errors = command("plan", case / "groups.yaml", typed, "--out", tmp_path)
    assert status == 2 and "no group or material '1.10'" in errors
