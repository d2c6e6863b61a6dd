"""The part as an obstacle: boxes for quick bounds on a distance, and triangles for exact ones."""

from functools import cached_property
from typing import Any

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.bodies import coal, mesh_shape
from spray_planner.part.part import Part

PATCH_TRIANGLES = 256


class Obstacle:
    """The part cut into compact patches, of which only those that a body nears get a coal tree."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._shapes: dict[int, Any] = {}
        self.outline = np.array([[part.vertices.min(axis=0), part.vertices.max(axis=0)]], float)
        """1×2×3: the corners of one box round the whole part."""

    @cached_property
    def boxes(self) -> Array:
        """P×2×3: the corners of each patch's box."""
        corners = self._part.faces[self._patches].reshape(len(self._patches), -1)
        boxes = np.empty((len(corners), 2, 3))
        for axis in range(3):
            values = self._part.vertices[:, axis][corners]
            boxes[:, 0, axis], boxes[:, 1, axis] = values.min(axis=1), values.max(axis=1)
        return boxes

    def distance(self, shape: Any, pose: Array, centres: Array, radius_m: float) -> float:
        """From the part to `shape` at `pose`, m. Spheres at `centres` cover the shape there."""
        outside = np.maximum(self.boxes[:, None, 0] - centres, centres - self.boxes[:, None, 1])
        gaps = lengths(np.maximum(outside, 0)).min(axis=1) - radius_m
        library = coal()
        placement = getattr(library, "Transform3s", None) or library.Transform3f
        placed, fixed = placement(pose[:3, :3].copy(), pose[:3, 3].copy()), placement()
        request, least = library.DistanceRequest(), np.inf
        for patch in np.argsort(gaps):
            if gaps[patch] >= least or least <= 0:
                break
            result = library.DistanceResult()
            found = library.distance(self._shape(patch), fixed, shape, placed, request, result)
            least = min(least, found)
        return max(least, 0.0)

    def _shape(self, patch: int) -> Any:
        if patch not in self._shapes:
            faces = self._part.faces[np.unique(self._patches[patch])]
            vertices = self._part.vertices[faces].reshape(-1, 3)
            self._shapes[patch] = mesh_shape(vertices, np.arange(len(vertices)).reshape(-1, 3))
        return self._shapes[patch]

    @cached_property
    def _patches(self) -> Array:
        """A row of triangle indices per patch, from halving along the longest side."""
        faces = self._part.faces
        halvings = max(int(np.ceil(np.log2(len(faces) / PATCH_TRIANGLES))), 0)
        # A few triangles are repeated, so that all rows are of one length.
        padded = -(-len(faces) // 2**halvings) * 2**halvings
        patches = np.minimum(np.arange(padded), len(faces) - 1)[None]
        corner = np.ascontiguousarray(self._part.vertices[faces[:, 0]].T, np.float32)
        for _ in range(halvings):
            some = patches[:, :: max(patches.shape[1] // 32, 1)]
            longest = np.ptp(corner[:, some], axis=2).argmax(axis=0)
            half = patches.shape[1] // 2
            order = np.argpartition(corner[longest[:, None], patches], half, axis=1)
            patches = np.take_along_axis(patches, order, axis=1).reshape(-1, half)
        return patches
