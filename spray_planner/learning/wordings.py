"""How each of `Departures.vector` is put to a paint shop, in that order."""

import math
from typing import NamedTuple

_SLANT_RAD, _FARTHER_M = math.pi / 4, 0.05


class Wording(NamedTuple):
    title: str
    unit: str
    scale: float
    """From the parameter to the unit; or, if it `is_logarithm`, to that of a factor."""
    sentence: str
    words: tuple[str, str]
    """For a value above zero, and for one below."""
    is_logarithm: bool = False

    def shown(self, value: float, error: float) -> tuple[float, float]:
        """A parameter and its standard error, in `unit`."""
        value, error = self.scale * value, abs(self.scale) * error
        if self.is_logarithm:
            return 100 * math.expm1(value), 100 * math.exp(value) * error
        return value, error

    def amount(self, value: float) -> str:
        return f"{value:.{1 if self.unit == '°' or value < 0.95 else 0}f}{self.unit}"


_SIGNS = "+", "-"
WORDINGS = (
    Wording(
        "paint that lands",
        "%",
        1,
        "The gun lays {size} {word} paint: check the flow and the viscosity",
        ("more", "less"),
        is_logarithm=True,
    ),
    Wording(
        "fan's depth",
        "%",
        1,
        "The fan is {size} {word} along the stroke: check the atomising air",
        ("longer", "shorter"),
        is_logarithm=True,
    ),
    Wording(
        "fan's width",
        "%",
        1,
        "The fan is {size} {word}: check the air cap and the fan air",
        ("wider", "narrower"),
        is_logarithm=True,
    ),
    Wording(
        "fan heavy at its +Y end",
        "%",
        100,
        "The fan is {size} heavy at its {word}Y end: check the air cap's horn holes",
        _SIGNS,
    ),
    Wording(
        "fan heavy at both ends",
        "%",
        100,
        "The fan is {size} heavy {word} fan air",
        ("at both ends: it may have too much", "in the middle: it may have too little"),
    ),
    Wording(
        "spray turned about X",
        "°",
        1,
        "The spray leans {size} to the nozzle's {word}Y: check the gun's mount and robot.tcp",
        ("-", "+"),
    ),
    Wording(
        "spray turned about Y",
        "°",
        1,
        "The spray leans {size} to the nozzle's {word}X: check the gun's mount and robot.tcp",
        _SIGNS,
    ),
    Wording(
        "spray turned about Z",
        "°",
        1,
        "The fan is twisted by {size} about the nozzle's {word}Z: check how the air cap is set",
        _SIGNS,
    ),
    Wording(
        "paint kept at a 45° slant",
        "%",
        math.log(math.cos(_SLANT_RAD)),
        "A face at 45° to the spray keeps {size} {word} paint",
        ("more", "less"),
        is_logarithm=True,
    ),
    Wording(
        "paint kept 5 cm farther",
        "%",
        -_FARTHER_M,
        "A face 5 cm farther from the nozzle keeps {size} {word} paint",
        ("more", "less"),
        is_logarithm=True,
    ),
    *(
        Wording(
            f"drift along {axis}",
            " mm",
            1e3,
            f"The paint drifts {{size}} along {{word}}{axis}: check the booth's air balance",
            _SIGNS,
        )
        for axis in "XY"
    ),
    Wording(
        "drift along Z",
        " mm",
        1e3,
        "The paint {word} {size} on its way: the booth's draught carries it",
        ("rises", "sinks"),
    ),
    *(
        Wording(
            f"part's place along {axis}",
            " mm",
            1e3,
            f"The part seems to lie {{size}} along {{word}}{axis} from its pose: check its fixture",
            _SIGNS,
        )
        for axis in "XYZ"
    ),
)
