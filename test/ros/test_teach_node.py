import numpy as np
import pytest
from mock_driver import ARM, MockDriver
from nav_msgs.msg import Path
from std_msgs.msg import Bool, UInt8MultiArray

from spray_planner import load_job
from spray_planner.files.readings import ReadingOptions
from spray_planner.placement.touched import read_touched
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.common import qos


def test_it_publishes_and_saves_the_nozzle_path(bench, job_file, tmp_path):
    file = tmp_path / "taught.csv"
    file.write_text("an older lesson")
    bench.listen(Path, "taught_path", qos.latched())
    bench.listen(UInt8MultiArray, "taught_gun", qos.latched())
    bench.start("teach_node", job=job_file, file=file)
    assert "not recording" in bench.refusal("teach_node/stop")
    bench.require("teach_node/start")
    assert "nothing has come on joint_states" in bench.refusal("teach_node/stop")

    driver = MockDriver(bench)

    def stands_still():
        bench.require("teach_node/start")
        assert "already recording" in bench.refusal("teach_node/start")
        return "did not move" in bench.refusal("teach_node/stop")

    bench.until(stands_still)
    bench.require("teach_node/start")
    trigger = bench.node.create_publisher(Bool, "trigger", 1)
    bench.node.create_timer(
        0.01, lambda: trigger.publish(Bool(data=bool(driver.position[0] > 0.2)))
    )
    end = ARM.home + 0.4 * np.eye(6)[0]
    driver.move([0, 0.5, 2, 2.5], [ARM.home, ARM.home, end, end + 1e-9], np.zeros((4, 6)))
    bench.until(lambda: driver.position[0] > 0.4 + 0.9e-9)
    bench.set({"file": str(file / "not_a_folder.csv")}, "teach_node")
    assert "call ~/stop again" in bench.refusal("teach_node/stop")
    bench.set({"file": str(file)}, "teach_node")
    bench.require("teach_node/stop")

    message = bench.until(lambda: bench.heard["taught_path"])[0]
    xyz = np.array([[(p := each.pose.position).x, p.y, p.z] for each in message.poses])
    ends = ARM.nozzle_poses(np.array([ARM.home, end]))[:, :3, 3]
    assert message.header.frame_id == "base_link" and len(xyz) > 20
    assert xyz[[0, -1]] == pytest.approx(ends, abs=1e-3)
    assert np.hypot(xyz[:, 0], xyz[:, 1]) == pytest.approx(np.hypot(*ends[0, :2]))
    assert read_path(load_job(job_file, {"path.file": file})).xyz == pytest.approx(xyz, abs=1e-6)
    saved = read_path(load_job(job_file, {"path.file": file}))
    angle = np.arctan2(xyz[:, 1], xyz[:, 0])
    assert not saved.gun[angle < 0.15].any() and saved.gun[:-1][angle[:-1] > 0.25].all()
    assert list(bench.until(lambda: bench.heard["taught_gun"])[0].data) == saved.gun.tolist()
    assert (tmp_path / "taught.csv.previous").read_text() == "an older lesson"


def test_it_records_touched_points(bench, job_file, tmp_path):
    file = tmp_path / "touched.csv"
    file.write_text("an older part")
    bench.start("teach_node", job=job_file, touched_file=file, pointer_length=0.1)
    assert "nothing has come on joint_states" in bench.refusal("teach_node/touch")
    assert "no point" in bench.refusal("teach_node/undo_touch")
    driver = MockDriver(bench)

    def touch():
        bench.until(lambda: bench.call("teach_node/touch").success)

    bench.set({"place": [0.1, 0.0, -0.2]}, "teach_node")
    touch()
    end = ARM.home + 0.4 * np.eye(6)[0]
    driver.move([0, 0.1, 4, 4.1], [ARM.home, ARM.home, end, end + 1e-9], np.zeros((4, 6)))
    bench.until(lambda: driver.position[0] > 0.1)
    assert not bench.call("teach_node/touch").success
    bench.until(lambda: driver.position[0] > 0.4 + 0.9e-9)
    touch()
    touch()
    bench.require("teach_node/undo_touch")

    touched, poses = (
        read_touched(file, ReadingOptions()),
        ARM.nozzle_poses(np.array([ARM.home, end])),
    )
    assert touched.points == pytest.approx(poses[:, :3, 3] + 0.1 * poses[:, :3, 2], abs=2e-3)
    assert touched.aims == pytest.approx(poses[:, :3, 2], abs=2e-3)
    assert touched.named.tolist() == [True, False] and touched.places[0].tolist() == [0.1, 0, -0.2]
    assert (tmp_path / "touched.csv.previous").read_text() == "an older part"
    bench.require("teach_node/clear_touched")
    touch()
    assert len(read_touched(file, ReadingOptions()).points) == 1
