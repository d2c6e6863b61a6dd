"""Real node processes in a namespace of their own, and a node that listens to them."""

import gc
import json
import pathlib
import signal
import threading
import time
import uuid
from collections import defaultdict
from contextlib import suppress

import numpy as np
import rclpy
import trimesh
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.path.readers.table import write_path
from spray_planner.path.taught import TaughtPath
from spray_planner.ros.common import messages, qos
from spray_planner.ros.demo.processes import NodeProcess

PATIENCE_S = 120
COMMAND = "joint_trajectory_controller/joint_trajectory"
URDF = EXAMPLE_JOB.parent / "arm.urdf"
# Long enough that only the fault under test trips a watchdog on a loaded machine.
LENIENT = {"joint_state_timeout": 2.0, "controller_timeout": 5.0, "approach_speed": 0.9}
LENIENT |= {"max_lateness": 1.0}
WATCHDOG = {"gun_timeout": 2.0}


def raster(shift=(0, 0, 0), per_stroke=12):
    """Three strokes over the plate of `write_job`, with the fan across them."""
    y = np.linspace(-0.5, 0.5, per_stroke)
    strokes = [[(1.0 + 0.15 * k, each, 0.65) for each in y[:: (-1) ** k]] for k in range(3)]
    xyz = np.concatenate(strokes) + shift
    return TaughtPath(xyz, np.tile([0.5**0.5, 0.5**0.5, 0, 0], (len(xyz), 1)))


def write_job(folder, name="job.yaml", **changes):
    """A plate under the example's arm, which takes about five seconds to paint."""
    trimesh.creation.box([0.3, 0.6, 0.01]).export(folder / "plate.stl")
    write_path(folder / "path.csv", raster())
    job = yaml.safe_load(EXAMPLE_JOB.read_text(encoding="utf-8"))
    job["part"] = {"mesh": "plate.stl", "pose": {"xyz": [1.15, 0, 0.395]}, "facing": [0, 0, 1]}
    job["gun"] |= {"flow_ml_min": 500, "open_delay": 0.05, "close_delay": 0.03}
    job["film"] = {"target_um": 25}
    job["robot"]["urdf"] = str(URDF)
    (folder / name).write_text(yaml.safe_dump({k: v for k, v in (job | changes).items() if v}))
    return folder / name


def edge_errors_m(summary, plan):
    """How far from the plan's places the simulated paint started and stopped."""
    flags = np.r_[False, plan.joints.gun[:-1], False]
    edges = plan.arm.nozzle_poses(plan.joints.position[flags[1:] != flags[:-1]])[:, :3, 3]
    return np.linalg.norm([edge["xyz"] for edge in summary["gun_edges"]] - edges, axis=1)


def child_of(process, module):
    """The id of the process's child that runs this module, or None while there is none."""
    with suppress(FileNotFoundError, ProcessLookupError):  # a thread or a child has just ended
        for file in pathlib.Path(f"/proc/{process.pid}/task").glob("*/children"):
            for child in file.read_text().split():
                if module in pathlib.Path(f"/proc/{child}/cmdline").read_text():
                    return int(child)
    return None


class Bench:
    """`heard[topic]` lists every message since the last `forget`."""

    def __init__(self, folder, name="bench"):
        self.folder, self.namespace = folder, f"/test_{uuid.uuid4().hex[:8]}"
        rules = [f"__ns:={self.namespace}"]
        rules += [f"/{name}:={name}" for name in ("clock", "diagnostics", "tf", "tf_static")]
        self.ros_args = ["--ros-args", *(word for rule in rules for word in ("-r", rule))]
        self.context = rclpy.Context()
        self.context.init([*self.ros_args, "--disable-external-lib-logs"])
        self.node = rclpy.create_node(name, context=self.context)
        self.processes, self.heard, self._clients = {}, defaultdict(list), {}
        self._listeners = []
        self.paths = self.node.create_publisher(Path, "taught_path", qos.latched())
        self.listen(Bool, "gun")
        self.listen(JointTrajectory, COMMAND)
        self.listen(DiagnosticArray, "diagnostics")
        self.listen(JointTrajectory, "spray_planner/planned_trajectory", qos.latched())
        for node in ("spray_planner", "sim_arm"):
            self.listen(String, f"{node}/summary", qos.latched())
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._closing, self._crash = False, None
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self):
        # Collecting through the imported libraries would stall a mock driver for half a second.
        gc.collect()
        gc.freeze()
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.process.send_signal(signal.SIGCONT)
            process.end()
        self._closing = True
        self._thread.join()
        self.node.destroy_node()
        self.context.shutdown()
        for process in self.processes.values():
            assert "Traceback" not in process.log, process.log

    def _spin(self):
        try:
            while not self._closing:
                self.executor.spin_once(timeout_sec=0.05)
                self._catch_up()
        except Exception as error:
            self._crash = error

    def _catch_up(self):
        """Hear all that has queued.

        rclpy takes one message of a topic in a turn, so after a pause of this process a service's
        answer would overtake the hundreds of joint states that came before it.
        """
        for each in list(self._listeners):
            with each.handle:
                while taken := each.handle.take_message(each.msg_type, each.raw):
                    each.callback(taken[0])

    def listen(self, kind, topic, profile=None):
        def keep(message):
            self.heard[topic].append(message)

        profile = profile or qos.reliable(1000)
        self._listeners.append(self.node.create_subscription(kind, topic, keep, profile))

    def forget(self):
        for topic in ("gun", COMMAND, "diagnostics", "joint_states", "sim_arm/summary"):
            self.heard[topic] = []

    def start(self, executable, remaps=(), **parameters):
        usual = {"planner_node": LENIENT | WATCHDOG, "sim_arm": WATCHDOG}
        if not parameters.get("use_sim_time"):  # a loaded machine cannot wait for the planner
            usual["sim_arm"] = WATCHDOG | {"publish_rate": 100.0}
        parameters = usual.get(executable, {}) | parameters
        ros_args = [*self.ros_args, *(word for rule in remaps for word in ("-r", rule))]
        parameters = {k: str(v) if hasattr(v, "parent") else v for k, v in parameters.items()}
        self.processes[executable] = NodeProcess(executable, ros_args, parameters, self.folder)
        return self.processes[executable].process

    def start_cell(self, job, sim=None, **planner):
        """The planner and the simulated arm, with the job's path planned."""
        self.listen(JointState, "joint_states")
        self.start("planner_node", job=job, **planner)
        self.start("sim_arm", job=job, **(sim or {}))
        self.until(lambda: self.heard["joint_states"])
        self.plan(raster())

    def until(self, condition, patience_s=PATIENCE_S):
        deadline = time.monotonic() + patience_s
        while not (value := condition()):
            assert self._crash is None, self._crash
            logs = (f"--- {name}\n{each.log[-2000:]}" for name, each in self.processes.items())
            assert time.monotonic() < deadline, "\n".join(["timed out", *logs])
            time.sleep(0.005)
        return value

    def beats(self, count):
        """Wait for this many more of the gun's heartbeats, and return them."""
        seen = len(self.heard["gun"])
        self.until(lambda: len(self.heard["gun"]) >= seen + count)
        return [message.data for message in self.heard["gun"][seen:]]

    def ask(self, service, kind=Trigger, request=None):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready)
        return self._clients[service].call_async(request or kind.Request())

    def call(self, service, kind=Trigger, request=None):
        answer = self.ask(service if "/" in service else f"spray_planner/{service}", kind, request)
        self.until(answer.done)
        return answer.result()

    def require(self, service):
        answer = self.call(service)
        assert answer.success, answer.message
        return answer.message

    def refusal(self, service):
        answer = self.call(service)
        assert not answer.success, answer.message
        return answer.message

    def set(self, values, node="spray_planner"):
        given = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        request = SetParameters.Request(parameters=given)
        return self.call(f"{node}/set_parameters", SetParameters, request).results

    def status(self, half):
        """The newest diagnostic values of "planning", "execution" or "valve"."""
        for status in (s for array in self.heard["diagnostics"][:-50:-1] for s in array.status):
            if status.name.endswith(half):
                return {"message": status.message} | {v.key: v.value for v in status.values}
        return defaultdict(str)

    def publish(self, path, frame="base_link"):
        self.paths.publish(messages.path_message(path, frame))

    def plan(self, path, frame="base_link"):
        seen = {topic: len(self.heard[topic]) for topic in self.heard}
        self.publish(path, frame)
        for topic in ("spray_planner/summary", "spray_planner/planned_trajectory"):
            self.until(lambda topic=topic: len(self.heard[topic]) > seen.get(topic, 0))
        return self.summary()

    def summary(self, node="spray_planner"):
        return json.loads(self.until(lambda: self.heard[f"{node}/summary"])[-1].data)

    @property
    def planned(self):
        """The plan's joint positions."""
        message = self.heard["spray_planner/planned_trajectory"][-1]
        return np.array([point.positions for point in message.points])

    @property
    def gun(self):
        return any(message.data for message in self.heard["gun"][-1:])

    @property
    def sprayed(self):
        return any(message.data for message in self.heard["gun"])

    def execute(self):
        self.until(lambda: self.status("execution")["state"] not in ("", "running", "stopping"))
        runs = int(self.status("execution")["runs"])
        self.forget()
        self.require("execute")
        self.until(lambda: int(self.status("execution")["runs"] or 0) > runs)

    def spray(self):
        self.execute()
        self.until(lambda: self.gun)

    def ends(self, state):
        """Wait for the run to end so, with the gun shut for good. Returns the error."""
        endings = ("finished", "stopped", "failed")
        self.until(lambda: self.status("execution")["state"] in endings)
        status = self.status("execution")
        assert status["state"] == state, status
        self.until(lambda: not self.gun)
        assert not any(self.beats(5))
        return status["error"]
