"""A refusal takes along the warnings that were gathered before it."""

import pickle

import pytest

from spray_planner import Diagnostic
from spray_planner.errors import InfeasibleError, gathering


def test_a_refusal_shows_each_warning_once_with_the_severe_first_even_in_another_process():
    mesh, path, arm = (Diagnostic("input.unused", text) for text in ("mesh", "path", "arm"))
    with pytest.raises(InfeasibleError) as caught, gathering(mesh) as outer:
        outer.append(path)
        with gathering(arm, mesh, Diagnostic("path.aim", "aims away", severity="severe")):
            raise InfeasibleError("too slow")
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.reason == "too slow"
    assert str(error) == "too slow\nwarning: aims away\nwarning: mesh\nwarning: path\nwarning: arm"
