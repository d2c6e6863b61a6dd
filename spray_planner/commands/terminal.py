"""Progress and warnings on standard error, which leaves standard output to the results."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from spray_planner.progress import Progress

QUIET_S = 1.0  # quicker work shows nothing
REDRAW_S = 0.1
LOG_LINE_S = 5.0


def warn(text: str) -> None:
    sys.stdout.flush()
    print(f"warning: {text}", file=sys.stderr)


@contextmanager
def show_progress() -> Iterator[Progress]:
    """A Progress that shows long work: as a bar on a terminal, and as a few lines in a log."""
    display = _Display()
    display.start()
    try:
        yield Progress(display.hear)
    finally:
        display.done.set()
        display.join()


class _Display(threading.Thread):
    """Draws from its own thread, so that a stage that never ticks is still seen to run."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()
        self._latest: tuple[str, float | None] = ("", None)

    def hear(self, stage: str, fraction: float | None) -> None:
        self._latest = stage, fraction

    def run(self) -> None:
        if sys.stderr.isatty():
            self._draw_bar()
        else:
            self._log_lines()

    def _log_lines(self) -> None:
        while not self.done.wait(LOG_LINE_S):
            stage, fraction = self._latest
            share = "" if fraction is None else f" {fraction:.0%}"
            print(f"working: {stage or 'starting'}{share}", file=sys.stderr, flush=True)

    def _draw_bar(self) -> None:
        if self.done.wait(QUIET_S):
            return
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with bar:
            while not self.done.wait(REDRAW_S):
                stage, fraction = self._latest
                for task in bar.task_ids:
                    bar.remove_task(task)
                total = None if fraction is None else 1000
                bar.add_task(
                    stage or "starting", total=total, completed=int(1000 * (fraction or 0))
                )
                bar.refresh()
