"""One path through the real planner node and the simulated arm, as an operator would run it."""

import json
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures
from spray_planner.errors import InfeasibleError, SprayPlannerError
from spray_planner.job.load import dump_job
from spray_planner.job.schema import Job
from spray_planner.path.placing import base_frame
from spray_planner.path.taught import TaughtPath
from spray_planner.progress import Progress
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.config import config_file
from spray_planner.ros.demo.processes import NodeProcess, isolate
from spray_planner.ros.demo.recorder import Recorder

SILENCE_S = 180.0  # with no word from the nodes at all


@dataclass(frozen=True, eq=False)
class SimulatedRun:
    """What the two nodes published."""

    planned: FilmFigures
    constant_speed: FilmFigures
    simulated: FilmFigures
    film_um: Array
    recorder: Recorder | None


def run_simulated(
    job: Job,
    path: TaughtPath | None,
    rate: float,
    progress: Progress,
    record: bool = False,
    booth: Path | None = None,
) -> SimulatedRun:
    """Start both nodes, run the path at up to `rate` times real time, and end them again.

    With no path, the node makes its own. Only the simulated gun knows of the `booth` file.
    """
    ros_args = isolate()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spray-planner-")))
        (folder / "job.yaml").write_text(dump_job(job), encoding="utf-8")
        shared = [*ros_args, "--params-file", str(config_file("simulation.yaml"))]
        settings: dict[str, dict[str, Any]] = {
            "planner_node": {"record_folder": str(folder)},
            "sim_arm": {"real_time_factor": rate}
            | ({"booth": str(booth.absolute())} if booth else {}),
        }
        processes = []
        for executable, own in settings.items():
            parameters = own | {"job": str(folder / "job.yaml")}
            processes.append(NodeProcess(executable, shared, parameters, folder))
            stack.callback(processes[-1].end)
        args = [*ros_args, "--disable-external-lib-logs"]
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        operator = _Operator(processes, progress)
        stack.callback(operator.destroy_node)
        recorder = Recorder(operator) if record else None
        operator.paint(None if path is None else messages.path_message(path, base_frame(job)))
        planned = json.loads(operator.heard["spray_planner/summary"])
        return SimulatedRun(
            FilmFigures(**planned["plan"]),
            FilmFigures(**planned["constant_speed"]),
            FilmFigures(**json.loads(operator.heard["sim_arm/summary"])["simulated"]),
            np.array(operator.heard["sim_arm/film"]),
            recorder,
        )


class _Operator(Node):
    def __init__(self, processes: list[NodeProcess], progress: Progress) -> None:
        super().__init__("operator", start_parameter_services=False)
        self._processes, self._progress = processes, progress
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self.heard: dict[str, Any] = {}
        self._status: dict[str, dict[str, str]] = {"planning": {}, "execution": {}}
        self._news_at = time.monotonic()
        self._paths = self.create_publisher(PathMessage, "taught_path", qos.latched())
        self._replan: Any = self.create_client(Trigger, "spray_planner/replan")
        self._execute: Any = self.create_client(Trigger, "spray_planner/execute")
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_status, qos.reliable())
        self._keep(String, "spray_planner/summary")
        self._keep(String, "sim_arm/summary")
        self._keep(Float64MultiArray, "sim_arm/film")

    def paint(self, path: PathMessage | None) -> None:
        if path is None:
            self._until("starting the nodes", self._replan.service_is_ready)
            self._replan.call_async(Trigger.Request())
        else:
            self._paths.publish(path)
        self._until("starting the nodes", lambda: self.count_subscribers("gun") > 0)
        self._until("planning in the node", lambda: "spray_planner/summary" in self.heard)
        self._until("starting the run", self._execute.service_is_ready)
        answer = self._execute.call_async(Trigger.Request())
        self._until("starting the run", answer.done)
        if not answer.result().success:
            raise InfeasibleError(
                f"the run was refused: {answer.result().message}", code="simulation.failed"
            )
        self._until("painting", lambda: self._status["execution"].get("state") == "finished")
        self._until("laying the film", lambda: {"sim_arm/summary", "sim_arm/film"} <= {*self.heard})

    def _keep(self, kind: type, topic: str) -> None:
        self.create_subscription(
            kind, topic, lambda message: self.heard.update({topic: message.data}), qos.latched()
        )

    def _on_status(self, message: DiagnosticArray) -> None:
        for status in message.status:
            name, values = status.name.rpartition(" ")[2], {v.key: v.value for v in status.values}
            if values != self._status[name]:
                self._status[name], self._news_at = values, time.monotonic()

    def _until(self, stage: str, done: Callable[[], bool]) -> None:
        with self._progress.stage(stage):
            while not done():
                self._spinner.spin_once(timeout_sec=0.1)
                self._require_going(stage)
                share = self._status["execution"].get("progress") if stage == "painting" else None
                self._progress.tick(float(share.rstrip("%")) / 100 if share else None)

    def _require_going(self, stage: str) -> None:
        for process in self._processes:
            process.require_alive()
        planning, execution = self._status["planning"], self._status["execution"]
        if planning.get("error") or execution.get("state") == "failed":
            raise SprayPlannerError(
                f"{stage}: {planning.get('error') or execution['error']}", code="simulation.failed"
            )
        if time.monotonic() - self._news_at > SILENCE_S:
            raise SprayPlannerError(
                f"{stage}: the nodes made no progress for {SILENCE_S:g} s.",
                code="simulation.failed",
            )
