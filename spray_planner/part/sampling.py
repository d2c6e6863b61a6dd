"""Sample the painted surface at a given spacing, whatever the size of its triangles.

Large triangles are cut into specks, and specks that share a cell and face the same way are merged.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, bounding_box, lengths, subdivided
from spray_planner.capacity import MAX_SAMPLES, require_within
from spray_planner.compiled import kernel
from spray_planner.errors import InputError
from spray_planner.part.grouping import grouped
from spray_planner.part.part import NO_REGION, Part, Region
from spray_planner.part.tiling import tile_order

RAY_LIFT_M = 1e-4
_NORMAL_BINS = 2.4  # per unit of a normal's component: faces over about 25° apart stay apart
_DOUBLED = 1.45  # no plane cuts more than √2 squared sides out of a cube
_RIM_INSET = 0.02  # spacings


@dataclass(frozen=True, eq=False)
class Surface:
    """M samples in the base frame, m. Those with no area probe the rim, where film is thinnest."""

    points: Array
    normals: Array
    area_m2: Array
    ray_starts: Array
    """Just outside the mesh, by each point. A point itself may lie under a concave surface."""
    spacing_m: float
    regions: tuple[Region, ...]
    region: Array
    """Each sample's index into `regions`, or NO_REGION."""
    copy: Array
    """Each sample's index into the part's `copies`."""
    correction: Array | None = None
    """The factor on each sample's film that gauged parts have shown, if any have."""
    make_up: Array | None = None
    """The factor on each sample's target by which a coat makes up for those under it."""

    def by_region(self, values: list[float] | list[bool], elsewhere: float | bool) -> Array:
        """A value for each sample, from one for each region."""
        return np.array([*values, elsewhere])[self.region]

    def nearest(self, points: Array, normals: Array) -> Array:
        """The sample by each point. Its normal, unless zero, tells a sheet's sides apart."""
        lever_m = 4 * self.spacing_m
        tree = cKDTree(np.hstack([self.points, lever_m * self.normals]))
        return np.asarray(tree.query(np.hstack([points, lever_m * normals]))[1])

    @cached_property
    def relative(self) -> Array:
        """Each sample's target as a multiple of the job's. It is 1 where there is no target."""
        relative = self.by_region([each.relative for each in self.regions], 1.0)
        return relative if self.make_up is None else relative * self.make_up

    @cached_property
    def clear(self) -> Array:
        """M flags: the samples that must stay clear of paint."""
        return self.by_region([each.settings.role == "clear" for each in self.regions], False)

    @cached_property
    def selected(self) -> Array:
        """M flags: the samples that are to be painted, and neither ignored nor kept clear."""
        return self.by_region([each.settings.role == "paint" for each in self.regions], True)

    @cached_property
    def in_margin(self) -> Array:
        """M flags: the selected samples in the margin of another region. They are not judged."""
        near = np.zeros(len(self.points), bool)
        for index, each in enumerate(self.regions):
            if margin := each.settings.margin:
                own = self.region == index
                away = cKDTree(self.points[own]).query(self.points, distance_upper_bound=margin)[0]
                near |= ~own & np.isfinite(away)
        return near & self.selected

    @cached_property
    def to_paint(self) -> Array:
        """M flags: the samples whose film should meet its target."""
        return self.selected & ~self.in_margin


def painted_area_m2(part: Part) -> float:
    """The area of the faces that may be painted."""
    return float(part.face_areas_m2[part.to_paint].sum())


def sample_surface(part: Part, spacing_m: float) -> Surface:
    """Samples of the painted faces and of every region, about `spacing_m` apart."""
    sampled = part.sampled
    if not sampled.any():
        raise InputError(
            "no face of the mesh looks along part.facing, within part.facing_deg",
            code="part.facing",
        )
    faces = part.faces[sampled]
    region = np.full(len(faces), NO_REGION) if part.region is None else part.region[sampled]
    corners = part.vertices.take(faces, axis=0)
    area_vectors, areas = part.area_vectors[sampled], part.face_areas_m2[sampled]
    least, most = bounding_box(corners)
    extent = float((most - least).max())
    require_within(
        max(areas.sum() / spacing_m**2, extent / spacing_m),
        MAX_SAMPLES,
        f"surface samples, for {areas.sum():,.1f} m² of a part {extent:,.1f} m across,",
        "If the mesh is in millimetres, set part.scale: 0.001. Else raise part.sample_spacing, "
        "or select fewer faces with part.facing.",
    )
    face_normals = area_vectors / np.maximum(areas, 1e-300)[:, None]
    cell_of = _Cells(least, extent, spacing_m, face_normals, region)

    cells, area, points, normals, starts, face = _merged_specks(
        corners, areas, face_normals, cell_of, spacing_m
    )

    rim, rim_face = _rim(part.vertices, faces, face_normals, region, spacing_m)
    rim_cells, rim_cell = np.unique(cell_of(rim, rim_face), return_inverse=True)
    inner = points[np.minimum(np.searchsorted(cells, rim_cells), len(cells) - 1)]
    outermost = _least_in_group(rim_cell, -lengths(rim - inner[rim_cell]))
    rim, rim_normals = rim[outermost], face_normals[rim_face[outermost]]

    points, normals = np.vstack([points, rim]), np.vstack([normals, rim_normals])
    starts = np.vstack([starts, rim + RAY_LIFT_M * rim_normals])
    order = tile_order(np.hstack([points, normals * (3 * spacing_m)]))
    area = np.r_[area, np.zeros(len(rim))]
    face = np.r_[face, rim_face[outermost]][order]
    ordered = (each.take(order, axis=0) for each in (points, normals, area, starts))
    points, normals, area, starts = ordered
    copy = part.copy[sampled][face] if part.copies else np.zeros(len(face), np.uint8)
    return Surface(points, normals, area, starts, spacing_m, part.regions, region[face], copy)


def _merged_specks(
    corners: Array, areas: Array, face_normals: Array, cell_of: "_Cells", spacing_m: float
) -> tuple[Array, ...]:
    """For each sample: its cell, area, centre, normal, the start of its rays, and its face."""
    specks, speck_area, face = _cut(corners, areas, spacing_m / 2)
    cells, cell = grouped(cell_of(specks, face))
    area, points, normals = _merge(cell, specks, speck_area, face, face_normals)
    # Where sheets overlap, a cell holds two layers, and only the upper gets paint.
    if len(doubled := np.flatnonzero((area > _DOUBLED * spacing_m**2)[cell])):
        own = cell[doubled]
        height = ((specks[doubled] - points[own]) * normals[own]).sum(axis=1)
        height /= lengths(normals[own])
        cell *= 2
        cell[doubled] += height < -1e-9
        in_use = np.bincount(cell) > 0
        cells, cell = (
            cells[np.flatnonzero(in_use) // 2],
            (np.cumsum(in_use, dtype=np.int32) - 1)[cell],
        )
        del area, points, normals  # on a large part, this stage sets the peak of memory
        area, points, normals = _merge(cell, specks, speck_area, face, face_normals)
    normals /= lengths(normals)[:, None]
    nearest = _nearest_to_centre(cell, specks, points)
    starts = specks.take(nearest, 0) + RAY_LIFT_M * face_normals.take(face[nearest], 0)
    return cells, area, points, normals, starts, face[nearest]


class _Cells:
    """Numbers the cells of a grid in space, in the direction of the normal, and by region."""

    def __init__(
        self, least: Array, extent: float, spacing: float, face_normals: Array, region: Array
    ) -> None:
        # Off the round numbers, where flat faces tend to lie.
        self._origin, self._spacing = least - 1e-3 * spacing, spacing
        self._side = int(extent / spacing) + 2
        facing = (np.round(face_normals * _NORMAL_BINS).astype(np.int64) + 2) @ [25, 5, 1]
        self._kind = facing + 125 * (region - NO_REGION)
        self._kinds = 125 * (int(region.max()) - NO_REGION + 1)

    def __call__(self, points: Array, face: Array) -> Array:
        grid = self._origin, self._spacing, self._side
        return _cell_numbers(points, face, *grid, self._kind, self._kinds)


def _rim(
    vertices: Array, faces: Array, normals: Array, region: Array, spacing: float
) -> tuple[Array, Array]:
    """Points just inside the edges that only one sampled face of a region has, and their faces."""
    tail, head = faces.ravel().astype(np.int64), faces[:, [1, 2, 0]].ravel()
    key = np.minimum(tail, head) * len(vertices) + np.maximum(tail, head)
    key += np.repeat(region - NO_REGION, 3) * len(vertices) ** 2
    order = np.argsort(key)
    differs = np.r_[True, np.diff(key[order]) > 0, True]
    lone = order[differs[1:] & differs[:-1]]
    start, along = vertices[tail[lone]], vertices[head[lone]] - vertices[tail[lone]]
    size = np.maximum(lengths(along), 1e-300)
    parts = np.ceil(2 * size / spacing).astype(int)
    place = subdivided(np.arange(len(lone) + 1.0), parts)[:-1]
    edge = place.astype(int)
    points = start[edge] + (place - edge)[:, None] * along[edge]
    face = lone[edge] // 3
    inward = vertices[faces[face]].mean(axis=1) - points
    share = np.minimum(_RIM_INSET * spacing / np.maximum(lengths(inward), 1e-300), 1)
    has_area = lengths(normals[face]) > 0.5
    return (points + share[:, None] * inward)[has_area], face[has_area]


@kernel
def _cut(corners: Array, areas: Array, size: float) -> tuple[Array, Array, Array]:
    """Specks no larger than `size`: centres, areas and faces. Rows run along the longest side."""
    points, area, owner = np.empty((0, 3)), np.empty(0), np.empty(0, np.int32)
    for fill in (False, True):
        count = 0
        for face in range(len(corners)):
            if areas[face] <= 0:
                continue
            corner, base, a = corners[face], 0.0, 0
            for side in range(3):
                square = 0.0
                for axis in range(3):
                    square += (corner[(side + 1) % 3, axis] - corner[side, axis]) ** 2
                if square > base * base:
                    base, a = np.sqrt(square), side
            b, c = (a + 1) % 3, (a + 2) % 3
            rows = int(np.ceil(2 * areas[face] / base / size))
            for row in range(rows):
                wide, narrow = 1 - row / rows, 1 - (row + 1) / rows
                # The centre of area of the row's trapezium, as a share of the way from the apex.
                down = 2 * (wide**3 - narrow**3) / (3 * (wide**2 - narrow**2))
                columns = int(np.ceil(base * down / size))
                for column in range(columns if fill else 0):
                    across = (column + 0.5) / columns
                    for axis in range(3):
                        foot = corner[a, axis] + across * (corner[b, axis] - corner[a, axis])
                        points[count + column, axis] = down * foot + (1 - down) * corner[c, axis]
                    area[count + column] = areas[face] * (wide**2 - narrow**2) / columns
                    owner[count + column] = face
                count += columns
        if not fill:
            points, area, owner = np.empty((count, 3)), np.empty(count), np.empty(count, np.int32)
    return points, area, owner


@kernel
def _cell_numbers(
    points: Array, face: Array, origin: Array, spacing: float, side: int, kind: Array, kinds: int
) -> Array:
    """From the grid's cube in which each point lies, and the kind of its face."""
    number = np.empty(len(points), np.int64)
    for i in range(len(points)):
        cube = 0
        for axis in range(3):
            cube = cube * side + int((points[i, axis] - origin[axis]) / spacing)
        number[i] = kinds * cube + kind[face[i]]
    return number


@kernel
def _merge(
    cell: Array, specks: Array, speck_area: Array, face: Array, face_normals: Array
) -> tuple[Array, Array, Array]:
    """Each cell's area, centre and summed normal."""
    count = cell.max() + 1
    area, centre, normal = np.zeros(count), np.zeros((count, 3)), np.zeros((count, 3))
    for i in range(len(cell)):
        area[cell[i]] += speck_area[i]
    for i in range(len(cell)):
        own, on, weight = np.uint64(cell[i]), np.uint64(face[i]), speck_area[i]
        for axis in range(3):
            centre[own, axis] += specks[i, axis] * weight / area[own]
            normal[own, axis] += face_normals[on, axis] * weight
    return area, centre, normal


@kernel
def _nearest_to_centre(cell: Array, specks: Array, centre: Array) -> Array:
    """The index of each cell's most central speck."""
    nearest, least = np.zeros(len(centre), np.int64), np.full(len(centre), np.inf)
    for i in range(len(cell)):
        own, square = np.uint64(cell[i]), 0.0
        for axis in range(3):
            square += (specks[i, axis] - centre[own, axis]) ** 2
        if square < least[own]:
            nearest[own], least[own] = i, square
    return nearest


@kernel
def _least_in_group(group: Array, value: Array) -> Array:
    """The index of the least value in each group. Groups are numbered from 0, without gaps."""
    best = np.full(group.max() + 1 if len(group) else 0, -1)
    for i in range(len(group)):
        if best[group[i]] < 0 or value[i] < value[best[group[i]]]:
            best[group[i]] = i
    return best
