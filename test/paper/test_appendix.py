import numpy as np
import pytest

from spray_planner.paper.appendix import LENGTH, SIDE, path_at


def as_printed(s):
    """The Appendix's seven pieces, with the misprint in the sixth corrected."""
    side, d = 16 / 3, 16 / 9
    turn = np.pi * d / 2
    if s < side:
        return s, 3 * d
    if s < side + turn:
        angle = (side - s) * 2 / d + np.pi / 2
        return side + d / 2 * np.cos(angle), 5 * d / 2 + d / 2 * np.sin(angle)
    if s < 2 * side + turn:
        return 2 * side + turn - s, 2 * d
    if s < 2 * side + 2 * turn:
        angle = (s - 2 * side - turn) * 2 / d + np.pi / 2
        return d / 2 * np.cos(angle), 3 * d / 2 + d / 2 * np.sin(angle)
    if s < 3 * side + 2 * turn:
        return s - 2 * side - 2 * turn, d
    if s < 3 * side + 3 * turn:
        angle = (3 * side + 2 * turn - s) * 2 / d + np.pi / 2
        return side + d / 2 * np.cos(angle), d / 2 + d / 2 * np.sin(angle)
    return 4 * side + 3 * turn - s, 0


def test_the_path_is_the_appendix():
    assert pytest.approx(4 * SIDE + 3 * np.pi * (16 / 9) / 2) == LENGTH
    s = np.linspace(0, LENGTH, 500)
    np.testing.assert_allclose(path_at(s)[0], [as_printed(one) for one in s], atol=1e-12)


def test_the_tangent_is_the_derivative_by_arc_length():
    s = np.linspace(0.01, LENGTH - 0.01, 500)
    slope = (path_at(s + 1e-6)[0] - path_at(s - 1e-6)[0]) / 2e-6
    np.testing.assert_allclose(path_at(s)[1], slope, atol=1e-5)
    np.testing.assert_allclose(np.linalg.norm(slope, axis=1), 1, atol=1e-6)
