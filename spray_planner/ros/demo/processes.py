"""Starting the nodes without launch, in a ROS graph that no real robot can hear."""

import ctypes
import os
import secrets
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from spray_planner.errors import SprayPlannerError

PR_SET_PDEATHSIG = 1
SAFE_DOMAINS = range(1, 102)  # higher ones use Linux's ephemeral ports
END_S = 5.0
LOG_LINES = 15


def isolate() -> list[str]:
    """Keep this process and its children to themselves. Returns the ROS arguments for each.

    Domains are few, so a namespace of their own parts two runs that draw the same one.
    """
    others = [each for each in SAFE_DOMAINS if str(each) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = str(secrets.choice(others))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    rules = [f"__ns:=/sim_{secrets.token_hex(4)}", "/clock:=clock", "/diagnostics:=diagnostics"]
    rules += ["/tf:=tf", "/tf_static:=tf_static"]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


class NodeProcess:
    """One of the package's executables. Its log and parameter file go into `folder`."""

    def __init__(
        self, executable: str, ros_args: list[str], parameters: Mapping[str, Any], folder: Path
    ) -> None:
        self.executable, self._log = executable, folder / f"{executable}.log"
        file = folder / f"{executable}.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}))
        command = [sys.executable, "-m", f"spray_planner.ros.{executable}", *ros_args]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--params-file", str(file)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=os.environ | {"ROS_LOG_DIR": str(folder)},
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def require_alive(self) -> None:
        if (status := self.process.poll()) is not None:
            tail = "\n".join(self.log.splitlines()[-LOG_LINES:])
            raise SprayPlannerError(
                f"{self.executable} ended with status {status}:\n{tail}", code="simulation.failed"
            )

    def end(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(END_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


_libc = ctypes.CDLL(None)


def _end_with_parent() -> None:
    _libc.prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
