"""Ctrl-C, as compiled code passes it on."""

import sys

import pytest

from spray_planner.commands import example
from spray_planner.commands.main import main


@pytest.mark.parametrize(
    ("cause", "status", "text"),
    [(KeyboardInterrupt, 130, "interrupted"), (ValueError, 1, "unexpected SystemError")],
)
def test_an_error_that_ctrl_c_caused_is_an_interrupt(monkeypatch, capsys, cause, status, text):
    def run(_):
        inner = SystemError("_numba_unpickle returned a result with an exception set")
        inner.__cause__ = cause()
        raise SystemError("CPUDispatcher returned a result with an exception set") from inner

    monkeypatch.setattr(example, "run", run)
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    monkeypatch.delenv("SPRAY_PLANNER_TRACEBACK", raising=False)
    assert main(["example", "unused"]) == status
    assert text in capsys.readouterr().err
