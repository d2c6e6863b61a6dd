"""A scene and a gun's brushes: what film any set of nozzle poses lays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_RATES, require_within
from spray_planner.compiled import in_threads
from spray_planner.deposition.figures import NO_PAINT, FilmFigures, Paint, mean_and_std
from spray_planner.deposition.gun.gun import Gun
from spray_planner.deposition.gun.table import PatternTables
from spray_planner.deposition.rates import Block, Rates, add_film
from spray_planner.deposition.scene import Scene
from spray_planner.deposition.shadows import SCREEN_STRIDE, cast_shadows
from spray_planner.deposition.tiles import pyramids, reaching, spray_tiles
from spray_planner.part.part import Part
from spray_planner.part.sampling import Surface
from spray_planner.part.tiling import TILE
from spray_planner.progress import Progress

SHUT = -1
"""The brush of a pose at which the gun is shut."""
_BLOCK_TILES = 32
_POSES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class FilmModel:
    """It holds no work of its own, so another gun on the same scene costs next to nothing.

    Poses are K×4×4 transforms from the nozzle to the part's frame, and films are in µm. `brush`
    gives the number of each pose's brush, or SHUT. By default every pose has the first.
    """

    scene: Scene
    brushes: tuple[Gun, ...]
    shadow_stride: int | None = SCREEN_STRIDE
    """That of `cast_shadows`: 1 casts every ray, and None casts none."""
    numbers: tuple[int, ...] = ()
    """Those of `brushes` on the robot. By default 0, 1, 2 and so on."""

    @property
    def gun(self) -> Gun:
        """The first brush: the job's gun as it is."""
        return self.brushes[0]

    def index_of(self, brush: Array) -> Array:
        """The index into `brushes` of each of these numbers. SHUT stays."""
        numbers, brush = self.numbers or range(len(self.brushes)), np.asarray(brush, np.int64)
        index = np.full(brush.shape, SHUT)
        for at, number in enumerate(numbers):
            index[brush == number] = at
        for unknown in brush[(index == SHUT) & (brush != SHUT)][:1]:
            raise IndexError(f"brush {unknown} is not among the {len(self.brushes)} given")
        return index

    def brush(self, number: int) -> Gun:
        return self.brushes[self.index_of(np.array([number]))[0]]

    def by_number(self, numbers: Iterable[int]) -> dict[int, Gun]:
        return {int(number): self.brush(number) for number in numbers}

    def in_use(self, brush: Array | None) -> list[Gun]:
        """The brushes that have these numbers. Where none is given, any may come to be used."""
        if brush is None or not len(brush):
            return list(self.brushes)
        return [self.brushes[at] for at in self.index_of(np.unique(brush))]

    def flow_share(self, brush: Array | None) -> Array | float:
        """The flow of each of these brushes, over the first one's."""
        if brush is None:
            return 1.0
        flows = np.array([each.flow_ml_s for each in self.brushes])
        return np.asarray(flows[self.index_of(brush)] / flows[0])

    def paint(self, open_s: Array, brush: Array | None = None) -> Paint:
        """What it takes to spray for these times, each with its brush."""
        own_s, index = open_s * self.flow_share(brush), 0 if brush is None else self.index_of(brush)
        solids = np.array([each.solids for each in self.brushes])[index]
        return Paint(np.sum(own_s), np.sum(own_s * solids)) * self.gun.flow_ml_s

    def paint_of(self, time_s: Array, gun: Array, brush: Array | None = None) -> Paint:
        """The same for K times, with a flag and a brush that hold from each until the next."""
        return self.paint(np.diff(time_s, append=time_s[-1]) * gun, brush)

    @property
    def part(self) -> Part:
        return self.scene.part

    @property
    def surface(self) -> Surface:
        return self.scene.surface

    def rates(
        self, poses: Array, progress: Progress | None = None, brush: Array | None = None
    ) -> Rates:
        """The film growth on every sample from every pose, with shadows."""
        blocks, shadowed = [], np.zeros(len(self.surface.points), bool)
        for block, hidden in self._blocks(poses, brush, progress or Progress(), MAX_RATES):
            blocks.append(block)
            shadowed[hidden] = True
        return Rates(blocks, len(poses), shadowed)

    def lay(self, poses: Array, dwell_s: Array, brush: Array | None = None) -> Array:
        """The film after spraying for this long from each pose."""
        film, dwell_s = np.zeros(len(self.surface.points) + TILE), np.asarray(dwell_s, float)
        for some, block in self.in_turn(poses, brush):
            add_film(block, dwell_s[some].copy(), film)
        return film[:-TILE]

    def in_turn(self, poses: Array, brush: Array | None) -> Iterator[tuple[slice, Block]]:
        """The rates in bounded memory: blocks, each with the poses that it counts from."""
        for first in range(0, len(poses), _POSES_AT_ONCE):
            some = slice(first, first + _POSES_AT_ONCE)
            own = None if brush is None else brush[some]
            for block, _ in self._blocks(poses[some], own, Progress(), None):
                yield some, block

    def figures(
        self,
        film_um: Array,
        *,
        time_s: float = 0.0,
        paint: Paint = NO_PAINT,
        counted: Array | None = None,
    ) -> FilmFigures:
        """The figures of a film laid in `time_s`, with so much paint.

        Where regions have targets of their own, the thicknesses are those of the normalised film:
        each sample's, divided by its `Surface.relative`.
        """
        counted = self.scene.counted(film_um) if counted is None else counted
        film, area = film_um[counted], self.surface.area_m2[counted]
        if not film @ area > 0:
            return FilmFigures(float(time_s), 0.0, 0.0, 0.0, 0.0, 0.0, paint.wet_ml, 0.0)
        landed_ml = float(film @ area)  # µm·m² is ml
        film = film / self.surface.relative[counted]
        mean, std = mean_and_std(film, area)
        return FilmFigures(
            time_s=float(time_s),
            mean_um=mean,
            std_um=std,
            cv=std / mean,
            min_um=float(film.min()),
            max_um=float(film.max()),
            paint_ml=paint.wet_ml,
            transfer_efficiency=landed_ml / paint.dry_ml if paint.dry_ml else 0.0,
        )

    @cached_property
    def _tables(self) -> PatternTables:
        tables, strengths = zip(
            *((gun.spray.table, gun.strength) for gun in self.brushes), strict=True
        )
        return PatternTables.stacked(tables, strengths)

    @cached_property
    def _correction(self) -> Array | None:
        """The surface's, with a row for each tile."""
        if (factor := self.surface.correction) is None:
            return None
        return np.pad(factor, (0, -len(factor) % TILE)).reshape(-1, TILE).astype(np.float32)

    def _blocks(
        self, poses: Array, brush: Array | None, progress: Progress, most_rates: int | None
    ) -> Iterator[tuple[Block, Array]]:
        """Each block of rates, with the samples in it that are shadowed."""
        brush = np.zeros(len(poses), np.int64) if brush is None else self.index_of(brush)
        spraying = np.flatnonzero(brush > SHUT)
        poses, tiles = np.ascontiguousarray(poses[spraying], float), self.scene.tiles
        sprays, count = (poses, brush[spraying], self._tables), len(tiles.centre)
        planes = pyramids(*sprays)
        starts, rays = self.surface.ray_starts, self.scene.shadow_rays

        def reach(first: int) -> tuple[int, Array, Array]:
            return first, *reaching(tiles, first, min(first + _BLOCK_TILES, count), planes)

        jobs, rates = [], 0
        for first, start, pose in in_threads(reach, range(0, count, _BLOCK_TILES)):
            progress.tick()
            if len(pose) or most_rates:  # the matrix needs every block, a film only the wet ones
                jobs.append((first, start, pose))
            rates += len(pose) * TILE
            if most_rates:
                require_within(
                    rates,
                    most_rates,
                    "or more pairs of a nozzle pose and a surface sample",
                    "Raise part.sample_spacing, lower segments, or split the job.",
                )

        def spray(job: tuple[int, Array, Array]) -> tuple[Block, Array]:
            block, shadowed = Block(job[0], *spray_tiles(tiles, *job, *sprays)), np.empty(0, int)
            if self.shadow_stride is not None:
                shadowed = cast_shadows(block, starts, poses, rays, self.shadow_stride)
            if self._correction is not None:
                own = self._correction[block.first :][: len(block.start) - 1]
                block.values[: block.start[-1]] *= own.repeat(np.diff(block.start), axis=0)
            block.pose[:] = spraying[block.pose]
            return block, shadowed

        for done, result in enumerate(in_threads(spray, jobs)):
            progress.tick(done / len(jobs))
            yield result
