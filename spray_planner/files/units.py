"""Units as column titles and jobs name them."""

import math
import re
import unicodedata

LENGTH_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
ANGLE_RAD = {"rad": 1.0, "deg": math.pi / 180}
FILM_UM = {"um": 1.0, "mil": 25.4, "mm": 1000.0, "nm": 0.001}
RATE_UM_S = {
    f"{name}/{per}": size / seconds
    for name, size in FILM_UM.items()
    for per, seconds in (("s", 1), ("min", 60))
}

_SPELLINGS = {
    "m": "met(er|re)s?",
    "cm": "centimet(er|re)s?",
    "mm": "millimet(er|re)s?",
    "um": "microns?|micromet(er|re)s?",
    "um/s": "um[_ ]s|(um|microns?)/sec",
    "in": 'inch(es)?|"',
    "ft": "foot|feet",
    "mil": "mils|thou",
    "rad": "radians?",
    "deg": "degrees?|degs|°",
    "": "-",
}
_KNOWN = {*LENGTH_M, *ANGLE_RAD, *FILM_UM, *RATE_UM_S}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]\s*(?:in\s+)?(.*?)\s*[)\]}>]$")


def unit_named(text: str) -> str:
    """The usual symbol of a unit, in ASCII. Anything unknown comes back in lower case."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("\u03bc", "u")
    text = text.strip("()[]{} ")
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, text)), text)


def is_unit(text: str) -> bool:
    """Whether `text` names a length, an angle, a film thickness or a film's growth."""
    return unit_named(text) in _KNOWN


def split_title(title: str) -> tuple[str, str]:
    """A column title's name, in lower-case letters and digits, and its unit or ''.

    Reads `X (mm)`, `x [mm]`, `x_mm`, `x / mm`, `x in mm` and `roll°`.
    """
    name, unit = title.strip().lower(), ""
    if bracketed := _BRACKETED.match(name):
        name, unit = bracketed[1], unit_named(bracketed[2])
    else:
        for cut in re.finditer(r"\s+in\s+|[\s_/,.-]+|(?=°)", name):
            if cut.start() and is_unit(name[cut.end() :]):
                name, unit = name[: cut.start()], unit_named(name[cut.end() :])
                break
    return re.sub(r"[\W_]+", "", name), unit
