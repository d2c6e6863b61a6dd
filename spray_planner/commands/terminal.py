"""Progress and warnings on standard error, which leaves standard output to the results."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from spray_planner.diagnostics import Diagnostic
from spray_planner.progress import Progress

QUIET_S = 1.0  # quicker work shows nothing
REDRAW_S = 0.1
LOG_LINE_S = 5.0


def warn(warning: Diagnostic) -> None:
    sys.stdout.flush()
    print(f"warning: {warning.text}", file=sys.stderr)


@contextmanager
def show_progress() -> Iterator[Progress]:
    """A Progress that shows long work: as a bar on a terminal, and as a few lines in a log."""
    display = _Display()
    display.start()
    try:
        with _on_compile(display.compiled.set):
            yield Progress(display.hear)
    finally:
        display.done.set()
        display.join()


def _on_compile(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """Call `notify` whenever a kernel is not in the cache and has to be compiled."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            notify()

        def on_end(self, event: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


class _Display(threading.Thread):
    """Draws from its own thread, so that a stage that never ticks is still seen to run."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()
        self.compiled = threading.Event()
        self._latest: tuple[str, float | None] = ("", None)

    def hear(self, stage: str, fraction: float | None) -> None:
        self._latest = stage, fraction

    def _status(self) -> tuple[str, float | None]:
        stage, fraction = self._latest
        why = " (a first run also compiles the planner)" if self.compiled.is_set() else ""
        return (stage or "starting") + why, fraction

    def run(self) -> None:
        if sys.stderr.isatty():
            self._draw_bar()
        else:
            self._log_lines()

    def _log_lines(self) -> None:
        while not self.done.wait(LOG_LINE_S):
            stage, fraction = self._status()
            share = "" if fraction is None else f" {fraction:.0%}"
            print(f"working: {stage}{share}", file=sys.stderr, flush=True)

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
                stage, fraction = self._status()
                for task in bar.task_ids:
                    bar.remove_task(task)
                total = None if fraction is None else 1000
                bar.add_task(stage, total=total, completed=int(1000 * (fraction or 0)))
                bar.refresh()
