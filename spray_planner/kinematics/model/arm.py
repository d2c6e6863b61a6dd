"""The arm that carries the gun."""

from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.diagnostics import Diagnostic
from spray_planner.kinematics.model.chain import Chain
from spray_planner.kinematics.model.tree import Tree


@dataclass(frozen=True, eq=False)
class Arm:
    """The n driven joints that move the nozzle or the part. Poses are in the part's frame.

    That is the frame of `part_link`, which is `base_link` unless the job names another.
    The arrays hold one value per driven joint, in radians or metres, and seconds.
    """

    names: tuple[str, ...]
    """The driven joints, from base to tool, and then from base to part."""
    lower: Array
    upper: Array
    """Infinite for a continuous joint."""
    max_velocity: Array
    max_acceleration: Array
    max_jerk: Array
    """Infinite where none is stated."""
    home: Array
    urdf: str
    """The description's text, with any xacro expanded."""
    tree: Tree
    chain: Chain
    """From `part_link` to the nozzle."""
    tool_link: str
    part_link: str
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def base_link(self) -> str:
        """The link on which the cell stands."""
        return self.tree.base_link

    @property
    def periodic(self) -> Array:
        """Flags: the joints for which a whole turn leaves the arm as it was."""
        chain = self.chain
        spoils = chain.slides | (chain.ratio != np.round(chain.ratio))
        return ~self.prismatic & ~np.isin(np.arange(len(self.names)), chain.source[spoils])

    @property
    def continuous(self) -> Array:
        """Flags: the joints that turn without end."""
        return self.periodic & np.isinf(self.lower) & np.isinf(self.upper)

    @property
    def prismatic(self) -> Array:
        """Flags: the joints that slide, and so are measured in metres."""
        return np.array([self.tree.joints[name].kind == "prismatic" for name in self.names])

    @property
    def moves_part(self) -> Array:
        """Flags: the joints between the base and the part, such as a turntable's."""
        source = self.tree.chain(self.part_link, self.names).source
        return np.isin(np.arange(len(self.names)), source)

    @property
    def reach_sphere(self) -> tuple[Array, float]:
        """The centre and the radius, m, of a sphere that the nozzle cannot leave."""
        chain = self.chain
        ends = np.array([self.lower, self.upper])[:, chain.source[chain.slides]]
        slid_m = np.abs(ends * chain.ratio[chain.slides] + chain.offset[chain.slides]).max(axis=0)
        return chain.origins[0, :3, 3], float(
            lengths(chain.origins[1:, :3, 3]).sum() + slid_m.sum()
        )

    def without_jerk_limit(self) -> "Arm":
        return replace(self, max_jerk=np.full(len(self.names), np.inf))

    def link_poses(self, link: str, q: Array, frame: str | None = None) -> Array:
        """A link's K×4×4 poses in the frame of another: by default `base_link`."""
        return self.tree.chain(link, self.names, frame).poses(self._rows(q))

    def nozzle_poses(self, q: Array) -> Array:
        """The nozzle's K×4×4 poses at K×n joint positions."""
        return self.chain.poses(self._rows(q))

    def nozzle_twists(self, q: Array, q_dot: Array) -> Array:
        """The nozzle's K×6 velocities, linear (m/s) and then angular (rad/s)."""
        return self.chain.twists(*np.broadcast_arrays(self._rows(q), self._rows(q_dot)))

    def fixed_frames(self) -> dict[str, Array]:
        """The 4×4 pose of every link that is rigid with `part_link`, itself included."""
        tree, to_part = self.tree, np.linalg.inv(self.tree.rest[self.part_link])
        rigid = [link for link in tree.rest if not tree.between(self.part_link, link)]
        return {link: to_part @ tree.rest[link] for link in rigid}

    def _rows(self, q: Array) -> Array:
        # The compiled code does not check its indices.
        q = np.asarray(q, float)
        if q.ndim != 2 or q.shape[1] != len(self.names):
            raise ValueError(f"expected K×{len(self.names)} joint values, got shape {q.shape}")
        return q
