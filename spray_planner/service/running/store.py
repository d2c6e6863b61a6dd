"""What a cell keeps on disk: each run's record, and the part that is half painted."""

import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from pydantic import TypeAdapter

from spray_planner.deposition.motion import Sprays
from spray_planner.errors import SprayPlannerError
from spray_planner.execution.evidence.log import RunLog
from spray_planner.execution.evidence.record import RunRecord
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.files.atomic import replace_files
from spray_planner.outputs.sprays_table import sprays_file, sprays_text
from spray_planner.service.planning.postures import KeptPosture
from spray_planner.service.running.journal import LogCursor, read_workpiece, workpiece_lines
from spray_planner.service.running.ports import CellName

PROBE_BYTES = 2**16


def record_folder(given: str) -> Path:
    """By default beside ROS's logs."""
    ros_home = os.environ.get("ROS_HOME") or "~/.ros"
    return Path(given or Path(ros_home, "spray_planner", "runs")).expanduser()


def require_writable(folder: Path) -> None:
    """By writing: permissions do not tell of a full disk."""
    name = f".probe-{os.getpid()}"
    replace_files(folder, {name: bytes(PROBE_BYTES)})
    replace_files(folder, {name: None})


class RunStore:
    """While the gun may be open, it writes on a thread of its own: a disk can be slow."""

    def __init__(self, cell: CellName, folder: Path) -> None:
        self.cell, self.folder = cell, folder
        self.error = ""
        """Why something of the last run could not be written."""
        self._writer = ThreadPoolExecutor(1)
        self._journal = cell.state_file(folder, ".part")
        self._record = Path()
        self._cursor: LogCursor | None = None

    def read(self) -> tuple[Workpiece | None, KeptPosture | None]:
        """The part that was left half painted, and the posture of the plan that painted last."""
        self._journal, posture = self.cell.state_file(self.folder, ".part"), None
        # Without it, a plan only starts from where the arm is now.
        with suppress(OSError, ValueError):
            posture = TypeAdapter(KeptPosture).validate_json(
                self._journal.with_suffix(".posture").read_bytes()
            )
        self._cursor, workpiece = None, read_workpiece(self._journal)
        if workpiece:
            self._cursor = LogCursor(workpiece.runs[-1], written=True)
        return workpiece, posture

    def prepare(self, workpiece: Workpiece | None) -> None:
        """Raises unless a run can be recorded. The part on disk stays until `adopt`."""
        self.flush()
        require_writable(self.folder)
        if workpiece:
            staged = self.cell.state_file(self.folder, ".next")
            replace_files(staged.parent, {staged.name: workpiece_lines(workpiece)})
        self.error = ""

    def adopt(self, log: RunLog, posture: KeptPosture | None) -> None:
        """The gun has opened on the part that was prepared."""
        former, journal = self._journal, self.cell.state_file(self.folder, ".part")
        self._journal, self._cursor = journal, LogCursor(log)
        news = self._cursor.news()

        def write() -> None:
            _append(journal.with_suffix(".next"), news)
            os.replace(journal.with_suffix(".next"), journal)
            if former != journal:
                former.unlink(missing_ok=True)
            if posture:
                journal.with_suffix(".posture").write_text(json.dumps(asdict(posture)))

        self._later(write)

    def append(self) -> None:
        """Write what the adopted run's log has gained."""
        if self._cursor and (news := self._cursor.news()):
            journal = self._journal
            self._later(lambda: _append(journal, news))

    def forget(self) -> None:
        """The part is complete, or given up."""
        self._cursor, journal = None, self._journal
        self._later(lambda: journal.unlink(missing_ok=True))
        self.flush()

    def open_record(self, record: RunRecord, start: datetime) -> None:
        words = f"{start:%Y%m%dT%H%M%S.%f}Z", self.cell.slug, record.kind
        self._record = self.folder / f"{'_'.join(filter(None, words))}.json"
        self._save(record)

    def close_record(self, record: RunRecord, sprays: Sprays | None = None) -> None:
        """Returns once all is on the disk."""
        if sprays and len(sprays.dwell_s) and record.painted_share == 1 and not record.uncertain:
            file = sprays_file(self._record)
            self._later(lambda: replace_files(file.parent, {file.name: sprays_text(sprays)}))
        self.append()
        if self._cursor:
            self._later(lambda: _append(self._journal, "", sync=True))
        self._save(record)
        self.flush()

    def flush(self) -> None:
        self._writer.submit(lambda: None).result()

    def close(self) -> None:
        self._writer.shutdown()

    def _save(self, record: RunRecord) -> None:
        file, text = self._record, json.dumps(record.as_dict(), indent=2) + "\n"
        self._later(lambda: replace_files(file.parent, {file.name: text}))

    def _later(self, write: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                write()
            except (OSError, SprayPlannerError) as error:
                self.error = f"the run is not wholly recorded: {error}. Check record_folder."

        self._writer.submit(attempt)


def _append(file: Path, text: str, sync: bool = False) -> None:
    """To a file that is there: pieces without the lines before them are of no use."""
    with file.open("r+b") as stream:
        stream.seek(-1, os.SEEK_END)
        if stream.read(1) != b"\n":  # a line that was cut off
            stream.seek(0)
            stream.seek(stream.truncate(stream.read().rfind(b"\n") + 1))
        stream.write(text.encode())
        if sync:
            os.fsync(stream.fileno())
