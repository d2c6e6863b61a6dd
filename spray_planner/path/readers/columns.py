"""Which column of a path table holds what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import lengths
from spray_planner.errors import InputError
from spray_planner.files.numerals import is_number
from spray_planner.files.tables import Table
from spray_planner.files.text import suggestion
from spray_planner.job.settings.path import PathSettings
from spray_planner.path.readers import angles, titles
from spray_planner.path.readers.titles import (
    ANGLES,
    DIRECTION,
    MATRIX,
    ORIENTATIONS,
    POSITION,
    QUATERNION,
    ROTATION_VECTOR,
    SCALAR_FIRST,
    TRIPLE,
)

Roles = list[str | None]

_AS_ROLES = {"fixed_xyz": ANGLES, "moving_zyx": ANGLES[::-1], "rotvec": ROTATION_VECTOR}
_BY_COLUMNS = tuple(MATRIX[3 * row + column] for column in range(3) for row in range(3))


@dataclass(frozen=True)
class Layout:
    """One way to read a table."""

    roles: tuple[str | None, ...]
    convention: str = ""
    """That of the angles, where their roles are TRIPLE."""
    setting: str = ""
    """The job's line that asks for this reading."""
    rare: bool = False
    """No maker that we know writes it."""

    def column(self, role: str) -> int:
        return self.roles.index(role)

    @property
    def orientation(self) -> tuple[str, ...]:
        """The roles that give it. Of several, the fullest counts."""
        return next((group for group in ORIENTATIONS if group[0] in self.roles), ())


def layouts_of(table: Table, settings: PathSettings) -> list[Layout]:
    """The ways to read the table. There are several where the user has to choose."""
    convention = settings.angles or angles.MAKERS.get(settings.maker or "", "")
    if settings.columns is not None:
        table, source = _renamed(table, settings.columns), "path.columns"
    elif table.titles:
        source = "the header"
    else:
        return _untitled(table, settings, convention)
    roles = titles.roles_of(table.names)
    _add_gun(table, roles, given=settings.columns is not None)
    layouts = _oriented(table, roles, settings, convention)
    for layout in layouts:
        _require_complete(table, layout.roles, source)
    unknown = _free(table, layouts[0].roles)
    if settings.columns is not None:
        for name in (settings.columns[k] for k in unknown):
            hint = suggestion(name, titles.ROLES) or f" Use {', '.join(titles.ROLES)} or skip."
            raise InputError(f"path.columns: '{name}' is unknown.{hint}", code="table.columns")
    else:
        _refuse_meaningful(table, layouts[0], unknown)
    return layouts


def columns_setting(roles: Sequence[str | None]) -> str:
    return f"'path.columns: [{', '.join(role or 'skip' for role in roles)}]'"


def _renamed(table: Table, columns: Sequence[str]) -> Table:
    if len(columns) != len(table.columns):
        raise InputError(
            f"path.columns names {len(columns)} columns, but {table.file} has "
            f"{len(table.columns)}. Name each one; 'skip' leaves a column out.",
            code="table.columns",
        )
    names = (name.lower().replace("_", "") or "?" for name in columns)
    return replace(table, names=tuple("" if name == "skip" else name for name in names))


def _free(table: Table, roles: Sequence[str | None]) -> list[int]:
    """The columns that have no role yet, and may matter."""
    pairs = enumerate(zip(table.names, roles, strict=True))
    return [k for k, (name, role) in pairs if not role and not titles.HARMLESS.fullmatch(name)]


def _add_gun(table: Table, roles: Roles, given: bool) -> None:
    """Where no column is titled as the gun, a brush or a gun's other names serve."""
    for k, name in enumerate(table.names):
        if roles[k] or {"gun", "brush"} & set(roles):
            continue
        if titles.GUN_LIKE.fullmatch(name) and (given or table.holds_flags(k, sparse=True)):
            roles[k] = "gun"
    for k, name in enumerate(table.names):
        if titles.BRUSH.fullmatch(name) and "brush" not in roles:
            numbered = all(is_number(cell) for cell in table.columns[k] if cell)
            roles[k] = "brush" if "gun" not in roles or numbered else None


def _oriented(table: Table, roles: Roles, settings: PathSettings, convention: str) -> list[Layout]:
    names, free = table.names, [k for k, role in enumerate(roles) if not role]
    if set(TRIPLE) <= set(roles):
        return _angle_layouts(
            table, roles, [roles.index(each) for each in TRIPLE], False, convention
        )
    if set(ANGLES) <= set(roles) and settings.angles:
        at = [roles.index(each) for each in ANGLES]
        return _angle_layouts(table, roles, at, True, convention)
    if any(group[0] in roles for group in ORIENTATIONS if group is not DIRECTION):
        return [Layout(tuple(roles))]
    for numbered in titles.NUMBERED_QUATERNIONS:
        if set(numbered) <= set(names):
            at = [names.index(name) for name in numbered]
            orders = (SCALAR_FIRST,) if settings.maker == "abb" else (SCALAR_FIRST, QUATERNION)
            return [_layout(_with(roles, at, order)) for order in orders]
    at, by_axis = titles.angle_columns(names, free)
    numeric = [k for k in _free(table, roles) if table.holds_numbers(k)]
    if not at and len(numeric) == 3 and "i" not in roles and convention:
        at = numeric
    return _angle_layouts(table, roles, at, by_axis, convention) if at else [Layout(tuple(roles))]


def _with(roles: Sequence[str | None], at: Sequence[int], new: Sequence[str]) -> Roles:
    placed = dict(zip(at, new, strict=True))
    return [placed.get(k, role) for k, role in enumerate(roles)]


def _layout(roles: Sequence[str | None]) -> Layout:
    return Layout(tuple(roles), setting=columns_setting(roles))


def _angle_layouts(
    table: Table, roles: Roles, at: list[int], by_axis: bool, chosen: str
) -> list[Layout]:
    """`at` are the three angles' columns: about X, Y and Z if `by_axis`, else in order."""
    layouts: dict[object, Layout] = {}
    for convention in [chosen] if chosen else angles.CONVENTIONS:
        axes = angles.axes_of(convention)
        proper = axes[0] == axes[2]
        if by_axis and proper and not chosen:
            continue
        ordered = sorted(at) if by_axis else at
        if by_axis and not proper:
            ordered = [at["xyz".index(axis)] for axis in axes]
        makers = angles.makers_of(convention)
        setting = f"'path.angles: {convention}'"
        if convention in _AS_ROLES:
            setting = columns_setting(_with(roles, ordered, _AS_ROLES[convention]))
        setting += f" (as from {', '.join(makers)})" if makers else ""
        # Turns about the moving axes are those about the fixed ones, taken backwards.
        turns = tuple(zip(axes, ordered, strict=True))[:: -1 if "moving" in convention else 1]
        layout = Layout(tuple(_with(roles, ordered, TRIPLE)), convention, setting, not makers)
        layouts.setdefault((turns, convention == "rotvec"), layout)
    return list(layouts.values())


def _refuse_meaningful(table: Table, layout: Layout, unknown: list[int]) -> None:
    """Leaving out a column is safe only where it cannot be the orientation, the gun or the flow."""
    roles = layout.roles
    skip, file = columns_setting(roles), table.file
    numeric = [k for k in unknown if table.holds_numbers(k)]
    varying = [k for k in unknown if len(set(table.columns[k])) > 1]
    if not {"gun", "brush"} & set(roles):
        for k in varying:
            switches = table.holds_flags(k, sparse=True) and np.ptp(table.flags(k, sparse=True) * 1)
            if switches or (k in numeric and titles.GUN_LIKE.fullmatch(table.names[k])):
                as_gun = columns_setting(_with(roles, [k], ["gun" if switches else "brush"]))
                raise InputError(
                    f"{file}: {table.label(k)} holds on and off. Title it 'gun' if it switches "
                    f"the gun, or set {as_gun}; if not, set {skip}.",
                    code="table.columns",
                )
    for k in varying:
        if k in numeric and titles.PROCESS.fullmatch(table.names[k]):
            raise InputError(
                f"{file}: {table.label(k)} changes along the path, and the planner cannot follow "
                f"that: it takes the gun's settings from brushes, and chooses every joint itself. "
                f"Give the table a brush column, or leave this one out with {skip}.",
                code="table.columns",
            )
    if layout.orientation in ((), DIRECTION):
        turning = [k for k in unknown if titles.TURNING.fullmatch(table.names[k])]
        if suspects := numeric if len(numeric) >= 3 else turning:
            raise InputError(
                f"{file}: {', '.join(repr(table.titles[k]) for k in suspects)} may be an "
                "orientation. Name them in path.columns; for three angles, set path.maker or "
                f"path.angles. Or leave them out with {skip}.",
                code="table.columns",
            )


def _require_complete(table: Table, roles: Sequence[str | None], source: str) -> None:
    """The roles must hold a position, and no part of an orientation alone."""
    for role in filter(None, roles):
        if roles.count(role) > 1:
            raise InputError(
                f"{table.file}: {source} has more than one '{role}'. Rename one, or say what "
                "each column holds in path.columns.",
                code="table.columns",
            )
    for group in (POSITION, *ORIENTATIONS):
        missing = [role for role in group if role not in roles]
        if missing and (group is POSITION or len(missing) < len(group)):
            listed = f" Its titles are {', '.join(table.titles)}." if source == "the header" else ""
            raise InputError(
                f"{table.file}: {source} lacks {', '.join(missing)}, of {', '.join(group)}."
                f"{listed} path.columns can say what each column holds.",
                code="table.columns",
            )


def _untitled(table: Table, settings: PathSettings, convention: str) -> list[Layout]:
    """Layouts told by the numbers: row numbers count up, and rotations have unit length."""
    width = len(table.columns)
    start = int(width > 3 and _labels_rows(table))
    lead: Roles = [None] * start
    if meanings := _meanings(table, start):
        if settings.maker == "abb" and "qw" in meanings[0]:
            meanings = meanings[1:]
        if not (convention and "i" in meanings[0]):
            return [_layout([*lead, *each]) for each in meanings]
    gun: Roles = ["gun"] if width - start == 7 and table.holds_flags(width - 1) else []
    if width - start - len(gun) == 6:
        at = list(range(start + 3, start + 6))
        roles = [*lead, *POSITION, None, None, None, *gun]
        return _angle_layouts(table, roles, at, False, convention)
    # As after a column of times.
    meanings = [] if start else _meanings(table, 1)
    example = [None, *meanings[0]] if meanings else [*lead, *POSITION, *[None] * width][:width]
    advice = f", as in {columns_setting(example)}" if width >= 3 else ""
    raise InputError(
        f"{table.file} has no header, and its {width} columns could mean several things. "
        f"Add a header, or name them in the job{advice}.",
        code="table.columns",
    )


def _meanings(table: Table, start: int) -> list[Roles]:
    """What the columns from `start` on can hold."""
    count = len(table.columns) - start
    for k in range(start, start + min(count, 3)):
        table.numbers(k)
    gun: Roles = ["gun"] if count in (4, 7, 8, 13) and table.holds_flags(start + count - 1) else []

    def unit(*offsets: int) -> bool:
        vectors = np.column_stack([table.numbers(start + k) for k in offsets])
        return bool((np.abs(lengths(vectors) - 1) < 0.02).all())

    if count == 3 + len(gun):
        return [[*POSITION, *gun]]
    if count in (7, 7 + len(gun)) and unit(3, 4, 5, 6):
        return [[*POSITION, *order, *gun][:count] for order in (QUATERNION, SCALAR_FIRST)]
    if count == 6 + len(gun) and unit(3, 4, 5):
        return [[*POSITION, *DIRECTION, *gun]]
    if count in (12 + len(gun), 16) and unit(0, 1, 2) and unit(4, 5, 6) and unit(8, 9, 10):
        rows = [role for k, c in enumerate(POSITION) for role in (*MATRIX[3 * k : 3 * k + 3], c)]
        if count < 16 or not table.numbers(start + 12).any():
            return [[*rows, *gun, *[None] * 4][:count]]
    if count == 12 + len(gun) and unit(3, 4, 5) and unit(6, 7, 8) and unit(9, 10, 11):
        return [[*POSITION, *order, *gun] for order in (MATRIX, _BY_COLUMNS)]
    return []


def _labels_rows(table: Table) -> bool:
    """Whether the first column names or numbers the rows."""
    if not table.holds_numbers(0):
        return True
    count = table.numbers(0)
    whole = all(cell.isdigit() for cell in table.columns[0])
    return whole and len(count) > 2 and bool((np.diff(count) == 1).all())
