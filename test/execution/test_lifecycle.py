"""The table of a run's transitions."""

import re
from pathlib import Path
from typing import get_args

import networkx
import pytest

from spray_planner.execution.lifecycle import TRANSITIONS, Phase, RunState

EDGES = {(a, name, b) for a, onward in TRANSITIONS.items() for name, b in onward.items()}


def test_the_manual_draws_just_this_table():
    page = (Path(__file__).parents[2] / "docs/runs.md").read_text("utf-8")
    drawn = re.findall(r"^ +(\w+) --> (\w+): (\w+)$", page, re.M)
    assert {(a, name, b) for a, b, name in drawn} == EDGES


def test_no_run_that_was_sent_ends_without_the_valve_shut_and_a_record():
    graph = networkx.DiGraph((a, b) for a, _, b in EDGES)
    assert set(graph) == set(get_args(Phase)) and networkx.is_strongly_connected(graph)
    for way in networkx.all_simple_paths(graph, "running", "idle"):
        assert way[-3:] == ["shutting", "judging", "idle"]


def test_a_transition_that_the_table_lacks_changes_nothing():
    state = RunState()
    with pytest.raises(RuntimeError, match="idle has no transition 'send'"):
        state.advance("send")
    assert state.phase == "idle"
