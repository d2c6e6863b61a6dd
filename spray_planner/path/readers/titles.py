"""What the titles of a path table's columns stand for."""

import re
from collections.abc import Sequence

from spray_planner.files.units import QUALIFIER

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
SCALAR_FIRST = ("qw", "qx", "qy", "qz")
ANGLES = ("roll", "pitch", "yaw")
DIRECTION = ("i", "j", "k")
ROTATION_VECTOR = ("rotvec_x", "rotvec_y", "rotvec_z")
MATRIX = tuple(f"r{row}{column}" for row in "123" for column in "123")
TRIPLE = ("angle_1", "angle_2", "angle_3")
"""Angles whose convention is that of `path.angles` or `path.maker`."""
ORIENTATIONS = (QUATERNION, MATRIX, ANGLES, ROTATION_VECTOR, TRIPLE, DIRECTION)
ROLES = (*POSITION, *(role for roles in ORIENTATIONS for role in roles), "gun", "brush")

MESSAGE = "(?:field)?(?:pose|transform|tcp|tool)*"
_TITLES = {
    **{
        c: f"{MESSAGE}(?:p|t|pos|position|translation)?{c}|{c}(?:pos|position|coord)" for c in "xyz"
    },
    **{f"q{c}": f"{MESSAGE}(?:q|quat|quaternion|ori|orientation){c}|{c}q(?:uat)?" for c in "xyzw"},
    **{role: role.replace("_", "") for role in (*ANGLES, *ROTATION_VECTOR, *MATRIX, *TRIPLE)},
    **{
        role: f"{role}|(?:n|normal|d|dir|direction|aim){c}"
        for role, c in zip(DIRECTION, "xyz", strict=True)
    },
    "gun": "(?:gun|spray|trigger|valve)(?:on|open|state|onoff)?",
}
BRUSH = re.compile(r"(?:set)?brush(?:no|nr|num|number|id|index)?|preset")
WAIT = re.compile(r"waits?|waittimes?")
GUN_LIKE = re.compile(
    r"(?:do)?(?:paint|gun|spray|trigger|valve|needle|pistole|lack)(?:ing|ed)?\d?"
    r"(?:on|open|state|onoff|flag|enabled?|active)?|onoff"
)
"""These are the gun's state if they hold on and off."""
ROW_NUMBER = re.compile(r"|unnamed0|(?:row|point|pose)?(?:index|idx|id|no|nr)|n|point|pose|row")
HARMLESS = re.compile(ROW_NUMBER.pattern + f"|{WAIT.pattern}|coat|pass|stroke|line|t|time|speed")
TURNING = re.compile(
    f"{MESSAGE}(?:orientation|rotation|quat(?:ernion)?|rpy|tilt|theta|phi|psi|azimuth|elevation|"
    r"lead|lean|spin|twist|(?:gun|spray|fan|lead|tilt)?angle)"
)
PROCESS = re.compile(
    r"(?:paint|fluid|air)?(?:flow(?:rate)?|pressure)|fluid|(?:atom|shap|fan)\w*|standoff|"
    r"(?:ext(?:ernal)?(?:axis)?|eax|e)\d|eax[a-f]|turntable|table|rail|track"
)
"""The planner cannot follow these if they change along the path."""

_ABOUT_AXES = re.compile(f"{MESSAGE}(?:r|e|o|rot|rotation|euler|angle|theta)[xyzw]")
_TRIPLES = ("abc", "wpr", "oat", "aer", "uvw", "rpw")
_NAMED_TRIPLES = (
    ("alpha", "beta", "gamma"),
    ("phi", "theta", "psi"),
    *((f"{stem}1", f"{stem}2", f"{stem}3") for stem in ("euler", "rot", "r", "a")),
)
NUMBERED_QUATERNIONS = (("q1", "q2", "q3", "q4"), ("q0", "q1", "q2", "q3"))


def role_of(name: str) -> str | None:
    """The quantity that a column's name stands for, whatever its neighbours."""
    return next((role for role, form in _TITLES.items() if re.fullmatch(form, name)), None)


def qualified_role(name: str) -> str | None:
    """The same for a name that may have a qualifier, as `X (mm) actual` has."""
    return role_of(name) or role_of(re.sub(f"^{QUALIFIER}|{QUALIFIER}$", "", name))


def roles_of(names: Sequence[str]) -> list[str | None]:
    """The quantity of each column, as far as the names together tell it."""
    roles = [role_of(name) for name in names]
    plain = set(roles)
    for k, name in enumerate(names):
        if not roles[k] and (role := qualified_role(name)) not in plain:
            roles[k] = role
    if "i" in names and "j" not in roles:
        roles[names.index("i")] = None  # a row number
    if "qx" in roles and "qw" not in roles and "w" in names:
        roles[names.index("w")] = "qw"
    told = "qw" in roles
    for k, name in enumerate(names):
        # With a w beside them, rx, ry and rz can only be a quaternion.
        four = {name[:-1] + axis for axis in "xyzw"}
        if _ABOUT_AXES.fullmatch(name) and four <= set(names) and not told:
            roles[k] = "q" + name[-1]
    for name, role in _matrix_roles(names).items():
        roles[names.index(name)] = role
    return roles


def angle_columns(names: Sequence[str], free: Sequence[int]) -> tuple[list[int], bool]:
    """Three of the `free` columns that are titled as angles, if any.

    Also whether they are titled by their axes; they are then in the order X, Y, Z.
    """
    about = [k for k in free if _ABOUT_AXES.fullmatch(names[k])]
    if len(about) == 3:
        by_axis = sorted(names[k][-1] for k in about) == ["x", "y", "z"]
        return (sorted(about, key=lambda k: names[k][-1]) if by_axis else about), by_axis
    column = {names[k]: k for k in free}
    for triple in (*_TRIPLES, *_NAMED_TRIPLES):
        if set(triple) <= set(column):
            return [column[name] for name in triple], False
    return [], False


def _matrix_roles(names: Sequence[str]) -> dict[str, str]:
    """A matrix's titles: by row and column, or as its three axes' x, y and z."""
    for stem in ("r", "m", "t", "a", "rot"):
        for digits in ("0123", "1234"):
            titles = [stem + row + column for row in digits[:3] for column in digits[:3]]
            if set(titles) <= set(names):
                place = {stem + digits[k] + digits[3]: c for k, c in enumerate(POSITION)}
                found = dict(zip(titles, MATRIX, strict=True))
                return found | (place if set(place) <= set(names) else {})
    for axes in ("noa", "nsa", "xyz", "uvw", "ijk", ("xaxis", "yaxis", "zaxis")):
        titles = [axis + part for part in "xyz" for axis in axes]
        if set(titles) <= set(names):
            return dict(zip(titles, MATRIX, strict=True))
    return {}
