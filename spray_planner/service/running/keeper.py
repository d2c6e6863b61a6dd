"""Which part is in the booth half painted, through restarts and runs begun by mistake."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import SprayPlannerError
from spray_planner.execution.evidence.log import LogEntry, RunLog
from spray_planner.execution.evidence.workpiece import Workpiece, in_percent
from spray_planner.service.planning.postures import KeptPosture
from spray_planner.service.running.store import RunStore

SAME_PLACE_RAD = 0.05
STRAY_STEP_RAD = 0.02
MOST_STRAY_PLACES = 200


class PartKeeper:
    def __init__(self, store: RunStore) -> None:
        self._store = store
        self.workpiece: Workpiece | None = None
        """The part that was painted last, complete or not."""
        self.damage = ""
        """That the disk tells of a half-painted part, and why that cannot be read."""
        self._posture: KeptPosture | None = None
        self._read()

    @property
    def unfinished(self) -> Workpiece | None:
        return self.workpiece if self.workpiece and not self.workpiece.complete else None

    @property
    def posture(self) -> KeptPosture | None:
        """Of the plan that painted last."""
        return self._posture and replace(self._posture, pinned=self.unfinished is not None)

    @property
    def leftover(self) -> str:
        """In words, the part that a new run would give up; or nothing."""
        if part := self.unfinished:
            return f"a part is {in_percent(part.painted_share)} painted by plan {part.identity}"
        return self.damage

    def use_folder(self, folder: Path) -> None:
        """A half-painted part comes along to another folder. Else that folder's own is taken."""
        if folder != self._store.folder:
            self._store.folder = folder
            if not self.unfinished:
                self._read()

    def adopt(self, workpiece: Workpiece, log: RunLog, posture: KeptPosture | None) -> None:
        """Only now that paint flows is any other part given up."""
        self._posture = posture or (self._posture if workpiece is self.workpiece else None)
        self.workpiece, self.damage = workpiece, ""
        workpiece.runs.append(log)
        self._store.adopt(log, posture)

    def reckon(self) -> None:
        """Call this when the part's last log has changed while no run is under way."""
        if self.workpiece:
            self.workpiece.reckon()
            self._store.append()

    def note_stray_paint(self, position: Array | None, judging: bool) -> None:
        """The valve is open, and no run is painting. It may be a purge, well away from the part.

        A complete part is ours only while we are `judging` its film.
        """
        part = self.workpiece if judging else self.unfinished
        if part and (entry := _stray_entry(part.runs[-1], position)):
            part.runs[-1].entries.append(entry)
            self._store.append()

    def discard(self) -> None:
        self.workpiece, self.damage, self._store.error = None, "", ""
        self._store.forget()

    def _read(self) -> None:
        try:
            (self.workpiece, self._posture), self.damage = self._store.read(), ""
        except SprayPlannerError as error:
            self.workpiece, self.damage = None, str(error)


def _stray_entry(log: RunLog, position: Array | None) -> LogEntry | None:
    """Nothing, if it would add no doubt to those in the log."""
    noted = [each.position for each in log.of_kind("stray")]
    entry = LogEntry("stray", log.last_seen_s)
    if not all(noted):
        return None
    left_at = np.array(log.rows[-log.joint_count :])
    if position is None or len(position) != len(left_at) or log.of_kind("lost"):
        return entry
    if noted and np.abs(position - np.array(noted)).max(axis=1).min() < STRAY_STEP_RAD:
        return None
    if np.abs(position - left_at).max() < SAME_PLACE_RAD or len(noted) >= MOST_STRAY_PLACES:
        return entry
    return entry._replace(position=position.tolist())
