"""The valve node's parameters. The docstring under each is its description."""

from typing import Literal

from spray_planner.job.settings.base import Positive, Settings


class ValveSettings(Settings):
    driver: Literal["gpio", "ur", "fanuc", "motoros2"]
    """Whose output drives the valve: gpio, ur, fanuc or motoros2."""
    output: str | int
    """The output: GPIO/INTERFACE for gpio, a pin for ur, as DO[1] for fanuc, or an address for
    motoros2."""
    brush_output: str | int = ""
    """The output that takes the brush's number: GPIO/INTERFACE for gpio, analogue pin 0 or 1 for
    ur, as GO[1] for fanuc, or a group's address for motoros2. Empty for none."""
    brush_levels: tuple[float, ...] = ()
    """For an analogue output: its value for brush 0, 1, 2 and so on. For ur, each is a share of the
    output's range. By default, the brush's number."""
    io_controller: str = ""
    """The controller that serves the output, where it has not the driver's usual name."""
    read_back: bool = True
    """gpio and ur: believe only the output's published state. Turn it off if there is none."""
    gun_timeout: Positive = 0.25
    """The valve shuts after this long without a message on gun, s."""
    write_timeout: Positive = 0.5
    """A write that is not confirmed within this has failed, s. One that shuts is made again."""
