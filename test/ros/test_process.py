"""Brushes and coats through the planner and the simulated arm, as separate processes."""

import pytest
from std_msgs.msg import Int32

from spray_planner.job.edit import edited_job
from spray_planner.ros.common import qos

PATIENT = {"joint_state_timeout": 30.0, "controller_timeout": 30.0, "pause_timeout": 3.0}
PROCESS = {
    "brushes": {"wide": {"number": 2}, "thin": {"number": 5, "flow_ml_min": 300}},
    "coats.base": {"target_um": 15, "flash_s": 15, "brushes": ["wide"]},
    "coats.top": {"brushes": ["thin"]},
}


def test_two_coats_are_one_run_and_the_simulated_gun_follows_the_brush(bench, job_file, tmp_path):
    (job := tmp_path / "coats.yaml").write_text(edited_job(job_file, PROCESS, tmp_path))
    bench.listen(Int32, "brush", qos.latched())
    simulated = {"use_sim_time": True, "real_time_factor": 3.0}
    bench.start_cell(job, simulated, interface="action", use_sim_time=True, **PATIENT)
    planned = bench.summary()
    assert planned["coats"]["base"]["wait_s"] > 4
    bench.execute()
    bench.ends("finished")
    laid = bench.summary("sim_arm")["simulated"]
    for figure in ("mean_um", "paint_ml"):
        assert laid[figure] == pytest.approx(planned["plan"][figure], rel=0.02)
    assert [message.data for message in bench.heard["brush"]] == [2, 5]
