"""The brush's output, and the gun's wait for it."""

import pytest

from spray_planner.execution.gun.brush_writer import BrushWriter
from spray_planner.execution.gun.settings import ValveSettings


class Output:
    name, most, ready = "GO[1]", 255.0, True

    def __init__(self, **settings):
        self.now_s, self.writes = 0.0, []
        own = ValveSettings(driver="fanuc", output="DO[1]", **settings)
        self.writer = BrushWriter(self, own, lambda: self.now_s)

    def write(self, value, done):
        self.writes.append(value)
        self.answer = done

    def after(self, duration_s):
        self.now_s += duration_s
        self.writer.tick()


def test_the_gun_opens_only_once_the_newest_brush_is_set():
    writer = (output := Output()).writer
    assert writer.allows(False)
    for brush in (2, 3, 4):
        writer.hear(brush)
    output.answer("")
    assert not writer.allows(False) and writer.allows(True)
    output.after(0.01)
    output.answer("")
    assert output.writes == [2, 4] and writer.allows(False)


@pytest.mark.parametrize("fault", ["failure", "silence", "no driver"])
def test_a_write_that_fails_shuts_the_gun_and_is_made_again(fault):
    writer = (output := Output()).writer
    writer.hear(2)
    output.ready = fault != "no driver"
    if fault == "failure":
        output.answer("alarm")
    output.after(0.6)
    assert "GO[1]" in writer.error and not writer.allows(True)
    output.ready = True
    output.after(0.6)
    output.answer("")
    assert writer.allows(False) and not writer.error and set(output.writes) == {2}


def test_a_shut_goes_first_and_a_brush_needs_its_level():
    writer = (output := Output(brush_levels=(0.0, 0.25, 0.5))).writer
    writer.hear(2, shutting=True)
    assert not output.writes
    output.after(0.01)
    output.answer("")
    writer.hear(3)
    assert output.writes == [0.5] and "no value for brush 3" in writer.error
    assert not writer.allows(True)
