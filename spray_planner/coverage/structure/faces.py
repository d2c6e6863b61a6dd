"""Split the painted surface into broad faces and members, at the scale of the fan.

It works on samples, so holes, overlapping shells and the size of the triangles do not matter.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, onto_plane, unit
from spray_planner.coverage.structure.face import SAME_WAY, Face, Samples, headings_in, snapped
from spray_planner.coverage.structure.levels import level_field
from spray_planner.coverage.structure.members import find_members

# Lengths are in fan widths.
_DISC = 0.5  # the radius within which a face must go on, for a sample to lie in its core
_OFF_PLANE = 0.2
_CORE_FILL = 0.7  # of that disc; it is a half at an edge, and less on a member
_LEAST_CORE = 0.15  # squared widths: less is only a crossing of members
_LINK, _SMOOTH = 0.2, 0.9  # core samples this near, with this cosine, are of one face
_BORDER = 0.55  # round its core, a face takes in what looks the same way
_FLAT = 0.985  # the length of the mean normal of a face that gets straight strokes
_IN_LINE, _IN_PLANE = 0.996, 0.15  # a cosine and a distance, for flats to be painted as one
_GAP, _RACK_GAP = 0.7, 3.0


@dataclass(frozen=True, eq=False)
class FaceFinder:
    width_m: float
    """The fan's."""
    spacing_m: float
    """The samples'."""
    axes: Array
    """The part's own directions, as rows."""
    is_rack: bool

    def faces(self, surface: Samples, index: Array, direction: Array | None) -> list[Face]:
        """Of the samples `index`. `direction` is the unit vector that strokes should run along."""
        samples = surface.take(index)
        gap_m = self.width_m * (_RACK_GAP if self.is_rack else _GAP)
        filled, pairs = self._filled(samples)
        broad = self._merged(samples, self._broad(samples, filled, pairs), gap_m)
        left = np.ones(len(index), bool)
        faces = []
        for own in broad:
            left[own] = False
            face = samples.take(own)
            face = face.flattened() if lengths(face.mean_normal) > _FLAT else face
            faces.append((own, face, self._axes_across(face, direction)))
        for own, heading in find_members(
            samples, filled * left, self.width_m, gap_m, self.axes, direction
        ):
            member = samples.take(own)
            normal = unit(onto_plane(member.mean_normal, heading))
            member = member._replace(normals=np.tile(normal, (len(own), 1))).flattened()
            faces.append((own, member, [np.cross(normal, heading)]))
        return [
            Face(index[own], face, tuple(level_field(face, a, self.spacing_m) for a in axes), gap_m)
            for own, face, axes in faces
        ]

    def _filled(self, samples: Samples) -> tuple[Array, Array]:
        """The share of a disc round each sample that looks its way, and the pairs that link."""
        points, normals, radius_m = samples.points, samples.normals, _DISC * self.width_m
        i, j = cKDTree(points).query_pairs(radius_m, output_type="ndarray").T
        cosine = np.einsum("ki,ki->k", normals[i], normals[j])
        i, j, cosine = (each[cosine > SAME_WAY] for each in (i, j, cosine))
        step = points[j] - points[i]
        off_plane_m = np.abs(np.einsum("ki,ki->k", step, normals[i] + normals[j])) / 2
        alike, area_m2 = off_plane_m < _OFF_PLANE * self.width_m, samples.area_m2
        filled_m2 = area_m2 + sum(
            np.bincount(one, area_m2[other] * alike, len(points)) for one, other in ((i, j), (j, i))
        )
        link_m = max(_LINK * self.width_m, 1.6 * self.spacing_m)
        linked = alike & (cosine > _SMOOTH) & (lengths(step) < link_m)
        return filled_m2 / (np.pi * radius_m**2), np.array([i[linked], j[linked]])

    def _broad(self, samples: Samples, filled: Array, pairs: Array) -> list[Array]:
        """The samples of each broad face: a connected core, and the border round it."""
        count, full = len(filled), filled > _CORE_FILL
        pairs = pairs[:, full[pairs].all(axis=0)]
        graph = sp.coo_matrix((np.ones(pairs.shape[1]), pairs), (count, count))
        label = connected_components(graph, directed=False)[1]
        core_m2 = np.bincount(label, samples.area_m2 * full)
        core = np.flatnonzero(full & (core_m2[label] > _LEAST_CORE * self.width_m**2))
        if not len(core):
            return []
        places = np.hstack([samples.points, self.width_m * samples.normals])
        nearest = core[cKDTree(places[core]).query(places)[1]]
        inside = lengths(samples.points - samples.points[nearest]) < _BORDER * self.width_m
        inside &= np.einsum("ki,ki->k", samples.normals, samples.normals[nearest]) > SAME_WAY
        return [np.flatnonzero(inside & (label[nearest] == k)) for k in np.unique(label[core])]

    def _merged(self, samples: Samples, faces: list[Array], gap_m: float) -> list[Array]:
        """Flats that lie near each other in one plane become one, as panels on a rack do."""
        own = [samples.take(face) for face in faces]
        normals = np.reshape([each.mean_normal for each in own], (-1, 3))
        centres = np.reshape([each.centre for each in own], (-1, 3))
        flat, normals = lengths(normals) > _FLAT, unit(normals)
        off_plane_m = np.abs(np.einsum("abi,ai->ab", centres[:, None] - centres, normals))
        joined = np.triu(np.outer(flat, flat) & (normals @ normals.T > _IN_LINE), 1)
        joined &= off_plane_m < _IN_PLANE * self.width_m
        trees = [cKDTree(each.points) for each in own]
        for a, b in np.argwhere(joined):
            joined[a, b] = trees[a].count_neighbors(trees[b], gap_m) > 0
        count, label = connected_components(sp.csr_matrix(joined), directed=False)
        return [
            np.concatenate([faces[k] for k in np.flatnonzero(label == each)])
            for each in range(count)
        ]

    def _axes_across(self, face: Samples, direction: Array | None) -> list[Array]:
        """For each way in which strokes may run, the normal of the planes that they start in."""
        moments = face.normal_moments
        if direction is not None and face.lets_run(direction):
            across = headings_in(direction, 180)
            return [across[np.einsum("ka,ab,kb->k", across, moments, across).argmin()]]
        # The sides of the smallest rectangle round the face, as seen from where most of it looks.
        normal = np.linalg.eigh(moments)[1][:, 2]
        headings = headings_in(normal, 180)
        sides_m = np.ptp(face.points @ headings.T, axis=0).reshape(2, -1)
        first = snapped(headings[sides_m.prod(axis=0).argmin()], normal, self.axes)
        return sorted([first, np.cross(normal, first)], key=lambda axis: np.ptp(face.points @ axis))
