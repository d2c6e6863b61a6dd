import numpy as np
import pytest

from spray_planner.arrays import transform
from spray_planner.errors import InputError
from spray_planner.path.frames import FrameTree

BASE = transform([1, 0, 0], [0, 0, np.pi / 2])


@pytest.fixture
def tree():
    tree = FrameTree()
    tree.add("/world", "/base_link", BASE)
    tree.add("world", "cart", transform([2, 0, 0], [0, 0, 1]), 12.0)
    tree.add("world", "cart", transform(), 10.0)
    return tree


def test_a_lookup_goes_up_and_down_the_tree_and_between_stamps(tree):
    expected = np.linalg.inv(BASE) @ transform([0.5, 0, 0], [0, 0, 0.25])
    assert np.allclose(tree.lookup("base_link", "cart", 10.5), expected)
    assert np.allclose(tree.lookup("cart", "base_link", 10.5), np.linalg.inv(expected))
    assert tree.lookup("world", "cart")[0, 3] == 2
    assert tree.motion_stamps("base_link", "cart").tolist() == [10, 12]


def test_only_a_frame_that_stands_still_is_known_at_any_time(tree):
    tree.add("world", "table", BASE, 10.0)
    tree.add("world", "table", BASE, 11.0)
    assert np.allclose(tree.lookup("world", "table", 99.0), BASE)
    with pytest.raises(InputError, match=r"'cart' moves .* 10\.000 to 12\.000 s, not at 99\.000"):
        tree.lookup("world", "cart", 99.0)


def test_unknown_and_unconnected_frames_are_named(tree):
    with pytest.raises(InputError, match=r"'carts' is unknown.* Did you mean 'cart'"):
        tree.lookup("base_link", "carts")
    tree.add("room", "camera", BASE)
    with pytest.raises(InputError, match="no transform connects frame 'camera' to 'base_link'"):
        tree.lookup("base_link", "camera")


def test_fixed_frames_fill_gaps_but_never_override_tf(tree):
    turned = transform(rpy=[0, 0, np.pi])
    tree.fall_back_on("base_link", {"base_link": np.eye(4), "world": np.eye(4), "base": turned})
    assert np.allclose(tree.lookup("world", "base_link"), BASE)
    assert np.allclose(tree.lookup("world", "base"), BASE @ turned)


def test_old_poses_are_forgotten_and_a_clock_may_restart():
    tree = FrameTree(keep_s=10)
    for second in range(100):
        tree.add("world", "cart", transform([second, 0, 0]), float(second))
    assert tree.motion_stamps("world", "cart")[0] == 89
    tree.add("world", "cart", transform([-1, 0, 0]), 0.0)
    assert tree.lookup("world", "cart")[0, 3] == -1
