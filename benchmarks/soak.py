"""Replans against a real planner node: `python -m benchmarks.soak [--replans N] [JOB ...]`.

The soak mixes bad paths in, and fails unless every call is rightly answered and memory stays
flat. For each job file, a fresh node then times a first plan and three kinds of replan.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import String
from std_srvs.srv import Trigger

from spray_planner import Planner, TaughtPath, load_job
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.path.placing import base_frame
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.common import messages, qos
from spray_planner.ros.demo.processes import NodeProcess, isolate

PATIENCE_S = 300.0
FLAT = 0.05  # the growth allowed from the second quarter of the soak to the last


class Client(Node):
    """An operator's program beside one planner node."""

    def __init__(self, planner: NodeProcess) -> None:
        super().__init__("soak", start_parameter_services=False)
        self.planner = planner
        self.status: dict[str, str] = {}
        self.summaries: list[dict[str, Any]] = []
        self.paths = self.create_publisher(PathMessage, "taught_path", qos.latched())
        self._replan = self.create_client(Trigger, "spray_planner/replan")
        self._set = self.create_client(SetParameters, "spray_planner/set_parameters")
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_status, qos.reliable())
        self.create_subscription(String, "spray_planner/summary", self._on_summary, qos.latched())
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def _on_status(self, message: DiagnosticArray) -> None:
        self.status = {pair.key: pair.value for pair in message.status[0].values}

    def _on_summary(self, message: String) -> None:
        self.summaries.append(json.loads(message.data))

    def until(self, done: Callable[[], Any]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not done():
            self._spinner.spin_once(timeout_sec=0.05)
            self.planner.require_alive()
            if time.monotonic() > deadline:
                sys.exit(f"no answer within {PATIENCE_S:g} s:\n{self.planner.log[-2000:]}")

    def _call(self, client: Any, request: Any) -> Any:
        self.until(client.service_is_ready)
        answer = client.call_async(request)
        self.until(answer.done)
        return answer.result()

    def replan(self) -> Trigger.Response:
        return self._call(self._replan, Trigger.Request())

    def override(self, key: str, value: Any) -> None:
        given = [Parameter(key, value=value).to_parameter_msg()]
        self._call(self._set, SetParameters.Request(parameters=given))

    def teach(self, path: PathMessage) -> None:
        """Publish a path, and wait until the node has taken it up."""
        before = self.status["requests"]
        self.paths.publish(path)
        self.until(lambda: self.status["requests"] != before)

    def memory_mb(self) -> list[float]:
        """Resident, of the node and of its planning process."""
        pid = self.planner.process.pid
        children = " ".join(f.read_text() for f in Path(f"/proc/{pid}/task").glob("*/children"))
        texts = (Path(f"/proc/{each}/status").read_text() for each in [pid, *children.split()])
        return [int(text.partition("VmRSS:")[2].split()[0]) / 1024 for text in texts]


@contextmanager
def running(job_file: Path, ros_args: list[str]) -> Iterator[Client]:
    """A node that has finished compiling."""
    with tempfile.TemporaryDirectory() as folder:
        job = {"job": str(job_file.absolute())}
        client = Client(NodeProcess("planner_node", ros_args, job, Path(folder)))
        try:
            client.until(lambda: client.status.get("state") == "waiting")
            yield client
        finally:
            client.planner.end()
            client.destroy_node()


def bad_paths(path: TaughtPath) -> list[tuple[str, PathMessage]]:
    """Each with a word that its refusal must hold."""
    spoilt = {
        "empty": TaughtPath(path.xyz[:0]),
        "one pose": TaughtPath(path.xyz[:1]),
        "NaN": replace(path, xyz=path.xyz * [1, np.nan, 1]),
        "never sprays": replace(path, xyz=path.xyz + np.array([0, 3, 0])),
        "reach": replace(path, xyz=path.xyz * [1, 7, 1]),
    }
    bad = [(cause, messages.path_message(each, "base_link")) for cause, each in spoilt.items()]
    return [*bad, ("conveyor", messages.path_message(path, "conveyor"))]


def soak(client: Client, replans: int) -> bool:
    """Of every four replans, one has a bad path, two a new path, and one a new film target."""
    path, random = read_path(load_job(EXAMPLE_JOB)), np.random.default_rng(0)
    bad, memory, right, refused = bad_paths(path), [], 0, 0
    for k in range(replans):
        cause = ""
        if k % 4 == 1:
            client.override("film.target_um", float(random.uniform(24.5, 25.5)))
        elif k % 4 == 3:
            cause, message = bad[k // 4 % len(bad)]
            client.teach(message)
        else:
            shifted = replace(path, xyz=path.xyz + random.uniform(-0.002, 0.002, 3))
            client.teach(messages.path_message(shifted, "base_link"))
        answer = client.replan()
        refused += not answer.success
        if answer.success == (not cause) and cause in answer.message:
            right += 1
        else:
            print(f"replan {k}, expected {cause or 'a plan'}: {answer.message}")
        memory.append(client.memory_mb())
    quarters = np.array([np.median(each, axis=0) for each in np.array_split(memory, 4)])
    print(f"{replans} replans answered, {right} of them rightly; {refused} were refusals.")
    for name, sizes in zip(("node", "planning process"), quarters.T, strict=True):
        print(f"{name}: {', '.join(f'{size:.0f}' for size in sizes)} MB, median of each quarter")
    return right == replans and bool((quarters[3] <= (1 + FLAT) * quarters[1]).all())


def timings(client: Client, job_file: Path) -> Iterator[str]:
    """Table rows. Each replan's answer is compared with that of a planner that has kept nothing."""
    job = load_job(job_file)
    path = messages.path_message(read_path(job), base_frame(job))
    began = time.perf_counter()
    client.paths.publish(path)
    client.until(lambda: client.summaries or client.status["error"])
    first_s = time.perf_counter() - began
    if not client.summaries:
        sys.exit(f"{job_file}: {client.status['error']}")
    yield f"| {job_file.parent.name} | first plan | {first_s:.2f} | | |"
    other = "min_time" if job.film.min_um else "constant_speed"  # one speed seldom holds a window
    changes = {
        "film.target_um": round(1.02 * client.summaries[0]["plan"]["mean_um"], 1),
        "objective": other if job.objective == "min_variation" else "min_variation",
        "max_time": round(0.98 * client.summaries[0]["plan"]["time_s"], 1),
    }
    for key, value in changes.items():
        client.override(key, value)
        seen, began = len(client.summaries), time.perf_counter()
        answer = client.replan()
        took_s, same = time.perf_counter() - began, "refused"
        if answer.success:
            client.until(lambda seen=seen: len(client.summaries) > seen)
            ours = client.summaries[-1]["plan"]
            fresh = Planner().plan(load_job(job_file, {key: value})).summary()["plan"]
            same = "yes" if np.allclose([*ours.values()], [*fresh.values()], 1e-4) else "NO"
        yield f"| | {key}: {value} | {took_s:.2f} | {first_s / took_s:.1f} | {same} |"
        client.override(key, "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", type=Path, nargs="*", metavar="JOB", help="job files to time")
    parser.add_argument("--replans", type=int, default=200, help="0 leaves the soak out")
    args, ros_args, sound = parser.parse_args(), isolate(), True
    if args.replans < 0 or 0 < args.replans < 4:
        parser.error("--replans must be 0, or at least 4")
    rclpy.init(args=[*ros_args, "--disable-external-lib-logs"])
    if args.replans:
        with running(EXAMPLE_JOB, ros_args) as client:
            sound = soak(client, args.replans)
    if args.jobs:
        print("\n| Job | Request | Time, s | Ratio | Same answer |\n" + "|---" * 5 + "|")
    for job_file in args.jobs:
        with running(job_file, ros_args) as client:
            print(*timings(client, job_file), sep="\n", flush=True)
    rclpy.shutdown()
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
