"""The valve node as a process, against each driver's mock."""

import signal

import pytest
from mock_outputs import MOCKS, Ur
from std_msgs.msg import Bool, Int32

from spray_planner.ros.common import qos

STATE = "valve_node/open"


class Gun:
    """The planner's heartbeat. None is silence."""

    def __init__(self, bench):
        self.open = False
        self._publisher = bench.node.create_publisher(Bool, "gun", qos.reliable())
        bench.node.create_timer(0.05, self._beat)

    def _beat(self):
        if (is_open := self.open) is not None:
            self._publisher.publish(Bool(data=is_open))


def start(bench, driver, **changes):
    bench.listen(Bool, STATE)
    patient = {"gun_timeout": 1.5, "write_timeout": 2.0}
    settings = {"driver": driver, "output": MOCKS[driver].output, **patient, **changes}
    return bench.start("valve_node", **settings), Gun(bench)


def switch(bench, gun, mock, is_open):
    gun.open = is_open
    bench.until(lambda: mock.on == bool(is_open))
    bench.until(lambda: [m.data for m in bench.heard[STATE][-1:]] == [bool(is_open)])


@pytest.mark.parametrize(
    ("driver", "ending"),
    [
        ("ur", signal.SIGINT),
        ("gpio", signal.SIGTERM),
        ("fanuc", signal.SIGHUP),
        ("motoros2", signal.SIGQUIT),
    ],
)
def test_it_writes_on_change_and_shuts_on_a_signal(bench, driver, ending):
    with MOCKS[driver](bench) as mock:
        process, gun = start(bench, driver)
        switch(bench, gun, mock, False)  # the output was left on
        mock.writes.clear()
        for is_open in (True, False, True):
            switch(bench, gun, mock, is_open)
            bench.beats(4)
        assert mock.writes == [True, False, True]
        bench.until(lambda: "close_delay" in bench.status("valve"))
        assert float(bench.status("valve")["open_delay"]) > 0
        process.send_signal(ending)
        assert process.wait(60) == 0 and not mock.on
        assert "the valve is shut. open_delay" in bench.processes["valve_node"].log


def test_it_shuts_on_silence_on_a_failed_write_and_when_it_is_killed(bench):
    process, gun = start(bench, "ur")
    bench.until(lambda: "nothing serves" in bench.status("valve")["error"])
    with Ur(bench) as mock:
        switch(bench, gun, mock, False)  # the output was left on
        switch(bench, gun, mock, True)
        switch(bench, gun, mock, None)
        bench.until(lambda: "silent" in bench.status("valve")["message"])

        switch(bench, gun, mock, True)
        mock.failing, gun.open = True, False
        bench.until(lambda: "set_io failed" in bench.status("valve")["error"])
        assert bench.status("valve")["state"] == "open"
        mock.failing = False
        switch(bench, gun, mock, False)

        mock.unverified, gun.open, heard = True, True, len(bench.heard[STATE])
        bench.until(lambda: "did not confirm" in bench.status("valve")["error"])
        assert not any(message.data for message in bench.heard[STATE][heard:])
        mock.unverified = False

        switch(bench, gun, mock, True)
        process.kill()
        bench.until(lambda: "the valve is shut" in bench.processes["valve_node"].log)
        assert not mock.on
        bench.until(lambda: not bench.heard[STATE][-1].data)  # the standby's word


@pytest.mark.parametrize("driver", MOCKS)
def test_the_valve_opens_only_once_the_brush_is_set(bench, driver):
    levels = [0.0, 0.125, 0.25, 0.5] if driver == "ur" else range(4)
    own = {"brush_levels": levels} if driver == "ur" else {}
    brushes = bench.node.create_publisher(Int32, "brush", qos.latched())
    brushes.publish(Int32(data=2))
    with MOCKS[driver](bench) as mock:
        _, gun = start(bench, driver, brush_output=mock.brush_output, **own)
        switch(bench, gun, mock, False)
        bench.until(lambda: bench.status("valve").get("brush") == "2")
        switch(bench, gun, mock, True)
        switch(bench, gun, mock, False)
        mock.brush_failing = True
        brushes.publish(Int32(data=3))
        bench.until(lambda: bench.status("valve").get("error"))
        gun.open = True
        assert not any(mock.on for _ in range(8) if bench.beats(1))
        mock.brush_failing = False
        switch(bench, gun, mock, True)
        assert mock.opened_with == [levels[2], levels[3]]


def test_a_slow_driver_is_given_no_queue(bench):
    with MOCKS["fanuc"](bench) as mock:
        _, gun = start(bench, "fanuc", write_timeout=0.5)
        switch(bench, gun, mock, False)
        mock.call_s, mock.writes[:] = 1.2, []
        for is_open in (True, False) * 3:
            gun.open = is_open
            bench.beats(3)
        bench.until(lambda: mock.writes[:2] == [True, False])
        switch(bench, gun, mock, False)
        assert mock.writes.count(True) == 1


def test_a_gpio_with_no_state_interface_is_written_unconfirmed(bench):
    with MOCKS["gpio"](bench) as mock:
        process, gun = start(bench, "gpio", read_back=False)
        switch(bench, gun, mock, True)
        process.terminate()
        bench.until(lambda: not mock.on)
        assert process.wait(60) == 0 and "delay" not in bench.processes["valve_node"].log


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"driver": "ur"}, "parameter output must be set"),
        ({"driver": "ur", "output": 18}, "16-17 tool; not 18"),
        ({"driver": "fanuc", "output": "DI[1]"}, "DO[n], RO[n] or F[n]"),
        ({"driver": "motoros2", "output": 20010}, "27010-29567 (network inputs)"),
    ],
)
def test_a_wrong_output_is_refused_at_start_up(bench, settings, cause):
    assert bench.start("valve_node", **settings).wait(60) == 2
    assert cause in bench.processes["valve_node"].log


def test_a_driver_whose_messages_are_absent_is_named(bench, monkeypatch):
    (bench.folder / "ur_msgs.py").touch()  # hides the package
    monkeypatch.chdir(bench.folder)
    assert bench.start("valve_node", driver="ur", output=0).wait(60) == 2
    assert "needs ur_msgs/srv/SetIO" in bench.processes["valve_node"].log
