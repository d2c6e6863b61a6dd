"""Each run's record: opened at its start, and completed with its film once it has ended."""

import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

from rclpy.node import Node
from std_msgs.msg import String

from spray_planner.deposition.figures import FilmFigures
from spray_planner.errors import SprayPlannerError
from spray_planner.execution.cycle import Cycle
from spray_planner.execution.record import Outcome, RunRecord
from spray_planner.files.atomic import replace_files
from spray_planner.ros.common import qos
from spray_planner.ros.planner_node.planning.requests import RunnablePlan
from spray_planner.ros.planner_node.planning.worker import Worker

MeasuredFilm = tuple[FilmFigures, list[str]]


class Records:
    """Files are written on a thread of their own: a slow disk must not hold up the gun."""

    def __init__(self, node: Node, worker: Worker) -> None:
        self._log, self._worker = node.get_logger(), worker
        self._publisher = node.create_publisher(String, "~/last_run", qos.latched())
        self._writer = ThreadPoolExecutor(1)
        self._file = Path()
        self.last: RunRecord | None = None
        self.judging = False
        """Whether the last run's film is being computed."""
        self.error = ""
        """Why the last record could not be written."""

    def begin(self, cycle: Cycle, plan: RunnablePlan, folder: str) -> None:
        task, now = cycle.task, datetime.now(timezone.utc)
        dry = task.dry_speed is not None
        self.last = RunRecord(plan.identity, task.kind, dry, _iso(now), verdict=plan.verdict)
        self._file = record_folder(folder) / f"{now:%Y%m%dT%H%M%S.%f}Z_{task.kind}.json"
        self._write()

    def end(self, cycle: Cycle, plan: RunnablePlan, done: Callable[[RunRecord], None]) -> None:
        """`done` gets the whole record."""
        supervisor, run = cycle.supervisor, cycle.supervisor.run
        assert self.last and run and supervisor.outcome
        workpiece = cycle.workpiece if cycle.task.sprays else None
        self.last = replace(
            self.last,
            end=_iso(datetime.now(timezone.utc)),
            outcome=supervisor.outcome,
            reason=supervisor.error,
            paint_ml=plan.flow_ml_s * run.measured.open_s,
            painted_share=workpiece.painted_share if workpiece else 0.0,
            lateness_s=cycle.latency_s,
            clock_skew_s=cycle.feed.latency.skew_s,
            false_states=cycle.false_states,
            warnings=tuple(filter(None, [run.speed.warning, *cycle.warnings.values()])),
        )
        if workpiece and any(each.edges_s for each in workpiece.runs):
            self.judging = True
            self._worker.call(
                lambda measured: self._close(measured, done), "film", plan, workpiece.runs
            )
        else:
            self._close(None, done)

    def close(self) -> None:
        if self.judging:
            self._close(
                SprayPlannerError("the node ended first.", code="cancelled"), lambda _: None
            )
        self._writer.shutdown()

    def _close(
        self, measured: MeasuredFilm | SprayPlannerError | None, done: Callable[[RunRecord], None]
    ) -> None:
        assert self.last
        record, self.judging = self.last, False
        outcome: Outcome = "out_of_spec"
        faults = []
        if isinstance(measured, SprayPlannerError):
            outcome, faults = "failed", [f"its film could not be computed: {measured}"]
        elif measured:
            record, faults = replace(record, film=measured[0]), measured[1]
        elif record.kind != "home" and not record.dry_run:
            faults = ["The gun never opened."]
        if faults and record.success:
            record = replace(record, outcome=outcome, reason=" ".join(faults))
        self.last = record
        self._write()
        self._publisher.publish(String(data=json.dumps(record.as_dict())))
        done(record)

    def _write(self) -> None:
        assert self.last
        self._writer.submit(self._save, self._file, json.dumps(self.last.as_dict(), indent=2))

    def _save(self, file: Path, text: str) -> None:
        try:
            replace_files(file.parent, {file.name: text + "\n"})
            self.error = ""
        except SprayPlannerError as error:
            self.error = f"the run's record was not saved: {error}. Check record_folder."
            self._log.error(self.error)


def record_folder(given: str) -> Path:
    """By default beside ROS's logs."""
    ros_home = os.environ.get("ROS_HOME") or "~/.ros"
    return Path(given or Path(ros_home, "spray_planner", "runs")).expanduser()


def _iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds")
