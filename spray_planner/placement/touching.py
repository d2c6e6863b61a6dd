"""The file of touched points, as it grows while an operator leads the arm round the part."""

from pathlib import Path

from spray_planner.arrays import Array
from spray_planner.errors import InputError
from spray_planner.files.atomic import replace_file
from spray_planner.placement.touched import COLUMNS, touched_row


class TouchList:
    """It is saved at each change. The file that it first replaces is kept as NAME.previous."""

    def __init__(self) -> None:
        self._rows: list[str] = []
        self._written: set[Path] = set()

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, file: Path, pose: Array, place: tuple[float, ...]) -> None:
        self._save(file, [*self._rows, touched_row(pose, place)])

    def undo(self, file: Path) -> None:
        if not self._rows:
            raise InputError("no point has been touched.", code="teach.empty")
        self._save(file, self._rows[:-1])

    def clear(self) -> None:
        """For another part. The next point starts the file again."""
        self._rows, self._written = [], set()

    def _save(self, file: Path, rows: list[str]) -> None:
        text = "\n".join([",".join(COLUMNS), *rows, ""])
        replace_file(file, text, keep_previous=file not in self._written)
        self._rows = rows
        self._written.add(file)
