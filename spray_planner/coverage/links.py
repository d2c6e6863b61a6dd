"""Join strokes into one path for a nozzle with no arm. The links go round the part."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import (
    Array,
    arc_lengths,
    describe_point,
    lengths,
    poses_from,
    quaternions_of,
    subdivided,
    unit,
)
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.inverse.tracking import HALF_TURN
from spray_planner.path.clean import Waypoints, rolled, without_spin

_RUN_OUT_M = 0.06  # beyond the run-up, for the nozzle to turn round in
_CORNER_CUTS = 0.25, 0.1, 0.0  # of each side: the roundest link that stays clear is taken
_FIRST_CUT = 1.6  # times the later ones, which only smooth it
_NODE_CLEARANCE = 1.2  # cells, so that the edges between free nodes are free too
_STRIDE = 2  # of the grid, for the search


class Linker:
    def __init__(self, space: FreeSpace, fan: Fan, symmetry: str) -> None:
        """`symmetry` is the pattern's, which may let the gun be turned about its axis."""
        self._space, self._fan, self._symmetry = space, fan, symmetry

    def joined(self, sections: list[Waypoints]) -> Waypoints:
        """One path through them all, with the gun shut in between."""
        parts = [sections[0]]
        for section in sections[1:]:
            before = poses_from(parts[-1].xyz[-2:], parts[-1].quat_xyzw[-2:])
            after = poses_from(section.xyz[:2], section.quat_xyzw[:2])
            if self._symmetry != "none" and np.vdot(before[-1, :3, :2], after[0, :3, :2]) < 0:
                section = replace(section, quat_xyzw=rolled(section.quat_xyzw, np.array(np.pi)))
                after = after @ HALF_TURN
            link = self._link(before, after)
            half = np.arange(len(link)) < len(link) // 2
            stroke = np.where(half, parts[-1].stroke[-1], section.stroke[0])
            shut = np.zeros(len(link), bool)
            parts += [Waypoints.own(link[:, :3, 3], quaternions_of(link), shut, stroke), section]
        whole = Waypoints.concatenated(parts)
        return replace(whole, quat_xyzw=without_spin(whole.quat_xyzw, self._symmetry))

    def route(self, ends: Array) -> Array:
        """The corners of a clear way between two positions."""
        return ends if self._clear(ends) else self._detour(ends)

    def _link(self, before: Array, after: Array) -> Array:
        """The poses between two strokes. It leaves and joins each along its own direction."""
        ends = np.array([before[-1, :3, 3], after[0, :3, 3]])
        onward = unit(ends - [before[-2, :3, 3], after[1, :3, 3]])
        for run_out_m in (_RUN_OUT_M, _RUN_OUT_M / 3, 0.0):
            outer = ends + run_out_m * onward
            if self._clear(np.array([ends[0], outer[0]])) and self._clear(
                np.array([ends[1], outer[1]])
            ):
                break
        corners = np.vstack([ends[0], self.route(outer), ends[1]])
        for cut in _CORNER_CUTS:
            if self._clear(line := _cut_corners(corners, cut)):
                break
        along = arc_lengths(line) + 1e-9 * np.arange(len(line))
        turn = Rotation.from_matrix([before[-1, :3, :3], after[0, :3, :3]])
        sweep_m = self._fan.standoff_m * (turn[0].inv() * turn[1]).magnitude()
        share = np.linspace(0, 1, int((along[-1] + sweep_m) / (0.5 * self._fan.step_m)) + 3)[1:-1]
        poses = np.tile(np.eye(4), (len(share), 1, 1))
        poses[:, :3, :3] = Slerp([0, 1], turn)(share**2 * (3 - 2 * share)).as_matrix()
        poses[:, :3, 3] = np.column_stack([np.interp(share * along[-1], along, c) for c in line.T])
        return poses

    def _clear(self, line: Array) -> bool:
        parts = np.ceil(2 * lengths(np.diff(line, axis=0)) / self._space.grid.cell_m).astype(int)
        place = subdivided(np.arange(len(line), dtype=float), np.maximum(parts, 1))
        xyz = np.column_stack([np.interp(place, np.arange(len(line)), c) for c in line.T])
        return bool((self._space.link_clearance_m(xyz) > 0).all())

    def _detour(self, ends: Array) -> Array:
        """The shortest way on the grid, pulled taut."""
        graph, nodes, tree = self._graph
        start, goal = tree.query(ends)[1]
        came_from = dijkstra(graph, directed=False, indices=start, return_predecessors=True)[1]
        way = [goal]
        while way[-1] != start:
            if came_from[way[-1]] < 0:
                raise InfeasibleError(
                    f"no way leads to the stroke at {describe_point(ends[1])}.",
                    code="path.no_link",
                    where=Location.at(ends[1]),
                )
            way.append(came_from[way[-1]])
        line, kept = np.vstack([ends[0], nodes[way[::-1]], ends[1]]), [0]
        while kept[-1] < len(line) - 1:
            ahead = range(len(line) - 1, kept[-1] + 1, -1)
            kept.append(next((k for k in ahead if self._clear(line[[kept[-1], k]])), kept[-1] + 1))
        return line[kept]

    @cached_property
    def _graph(self) -> tuple[Any, Array, cKDTree]:
        grid = self._space.grid
        cells = np.moveaxis(np.indices(grid.shape)[:, ::_STRIDE, ::_STRIDE, ::_STRIDE], 0, -1)
        xyz = grid.points(cells)
        free = self._space.link_clearance_m(xyz) > _NODE_CLEARANCE * grid.cell_m
        number = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        padded, edges = np.pad(number, 1, constant_values=-1), []
        for step in [step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)]:
            other = np.roll(padded, step, (0, 1, 2))[1:-1, 1:-1, 1:-1]
            both = free & (other >= 0)
            edges.append((np.full(both.sum(), np.linalg.norm(step)), number[both], other[both]))
        length, tail, head = map(np.concatenate, zip(*edges, strict=True))
        graph = sp.csr_matrix((length, (tail, head)), (free.sum(), free.sum()))
        return graph, xyz[free], cKDTree(xyz[free])


def _cut_corners(line: Array, cut: float) -> Array:
    """Chaikin's rounding, which keeps the ends and their directions."""
    for share in (_FIRST_CUT * cut, cut, cut, cut) if cut else ():
        steps = np.diff(line, axis=0)
        inner = np.stack([line[:-1] + share * steps, line[1:] - share * steps], axis=1)
        line = np.vstack([line[0], inner.reshape(-1, 3)[1:-1], line[-1]])
    return line
