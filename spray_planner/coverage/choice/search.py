"""Let the film choose a raster for each face, and then the touch-ups that pay for their trigger.

Each face is visited in turn. It takes whichever of its rasters, or none, leaves the least cost
once the strokes round it have changed their speeds to make way.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from spray_planner.arrays import Array
from spray_planner.coverage.arm import ArmReach
from spray_planner.coverage.choice.candidates import Candidate, Sprayer
from spray_planner.coverage.choice.layout import Neighbours, Place, StrokeLayout
from spray_planner.coverage.choice.offers import keeps_its_lines, lean_surcharge, shapes_near
from spray_planner.coverage.choice.touch_up import TouchUp
from spray_planner.coverage.structure.face import Face
from spray_planner.coverage.structure.raster import RasterMaker, RasterShape
from spray_planner.progress import Progress

_ROUNDS = 3  # over the faces: the first with the first shapes, the others with those near the best
_LAST_ROUNDS, _SETTLED = 4, 0.003  # after the touch-ups, while the cost falls by this share
_EVEN_ENOUGH = 0.015  # of the rms error: with less, nothing more is tried
_TOUCH_UP_ROUNDS, _PLACES = 8, 10
_TOUCH_UP_SURCHARGE = 1.5
_BARE, _NEGLIGIBLY_BARE = 0.65, 0.0003  # shares of the film that is missing, and of the area
_BAND_PLACES = 0.25, 0.4, 0.55, 0.7, 0.85  # of its ratio's logarithm, above the usual speed
_THIN, _THIN_SHARE = 0.3, 0.05  # of the film and of a face: so much missing is worth a posture
_OTHER_POSTURES = 3
_POSTURE_PRICE = 0.03


@dataclass(eq=False)
class StrokeSearch:
    layout: StrokeLayout
    makers: dict[int, RasterMaker]
    sprayers: dict[int, Sprayer]
    """Both by the brush's number, the widest first."""
    touch_up: TouchUp
    arm: ArmReach | None
    max_speed_m_s: float
    progress: Progress

    def __post_init__(self) -> None:
        self._sprayed: dict[tuple[Face, RasterShape], Candidate] = {}
        self._shapes: dict[Place, list[RasterShape]] = {}
        self._best_shape: dict[Place, RasterShape] = {}
        self._runnable: dict[tuple[Candidate, int], Candidate] = {}
        self._touch_ups = 0
        self._held: Collection[Face] = ()

    @property
    def rasters(self) -> dict[Face, RasterShape]:
        """The shape that each face has got, in the arm's main posture."""
        return {
            place.face: shape
            for place, shape in self._best_shape.items()
            if place.face and not place.posture and place in self.layout.placed
        }

    def run(self, shapes: dict[Face, list[RasterShape]], held: Collection[Face] = ()) -> None:
        """Fill the layout, from each face's first shapes. The strokes of the `held` faces stay on
        the lines of those shapes."""
        layout, progress, self._held = self.layout, self.progress, held
        self._shapes = {Place(face): list(own) for face, own in shapes.items()}
        self._spray([(face, shape) for face, own in shapes.items() for shape in own])
        layout.start({Place(face): self._sprayed[face, own[0]] for face, own in shapes.items()})
        for done in range(_ROUNDS):
            progress.tick(0.3 + 0.5 * done / _ROUNDS)
            if done and layout.error < _EVEN_ENOUGH:
                return
            self._visit_all(list(self._shapes), near_best=done > 0)
        self._add_touch_ups(0)
        self._other_postures(list(shapes))
        for done in range(_LAST_ROUNDS):
            progress.tick(0.8 + 0.2 * done / _LAST_ROUNDS)
            before = layout.cost
            self._visit_all(list(self._shapes), near_best=True)
            for place, placed in list(layout.placed.items()):
                if place.face is None:
                    self._choose(place, [(placed.candidate, placed.surcharge)])
            if layout.cost > (1 - _SETTLED) * before:
                break

    def _visit_all(self, places: list[Place], near_best: bool) -> None:
        """The first shapes stay on offer, as what suits a face changes with its neighbours."""
        widest, rasters = next(iter(self.makers.values())).fan, {}
        for place in places:
            assert place.face
            shapes = self._shapes[place]
            if best := self._best_shape.get(place):
                shapes = [*shapes, best, *(self._near(best, place.face) if near_best else ())]
            rasters[place] = [(place.face, shape) for shape in dict.fromkeys(shapes)]
        self._spray(list(chain(*rasters.values())))
        for place, own in rasters.items():
            offers = [(self._sprayed[each], lean_surcharge(*each, widest)) for each in own]
            if (chosen := self._choose(place, offers)) is not None:
                self._best_shape[place] = own[chosen][1]
        self._place_band()

    def _near(self, best: RasterShape, face: Face) -> list[RasterShape]:
        near = shapes_near(best, face, self.makers[best.brush].fan)
        if face in self._held:
            return [shape for shape in near if keeps_its_lines(shape, best)]
        return near + [best._replace(brush=number) for number in self.makers]

    def _choose(self, place: Place, offers: list[tuple[Candidate, float]]) -> int | None:
        """Put the best of the offers in the place, if any is worth it, and return its index.

        Each comes with the factor on the price of its strokes.
        """
        self.progress.tick()
        tried = [self._runnable.get((each, place.posture), each) for each, _ in offers]
        wetted, present = np.zeros(len(self.layout.goal), bool), self.layout.placed.get(place)
        for each in tried + ([present.candidate] if present else []):
            wetted[each.films.indices] = True
        around = Neighbours(self.layout, place, wetted)
        trials = [*map(around.trial, tried, (price for _, price in offers)), around.without()]
        # The arm is asked only about a candidate that would win.
        while (best := int(np.argmin([each.cost for each in trials]))) < len(offers):
            candidate, surcharge = offers[best]
            if (runnable := self._in_reach(candidate, place.posture)) is tried[best]:
                break
            tried[best], trials[best] = runnable, around.trial(runnable, surcharge)
        around.accept(trials[best])
        return best if best < len(offers) else None

    def _in_reach(self, candidate: Candidate, posture: int) -> Candidate:
        if self.arm is None:
            return candidate
        if (candidate, posture) not in self._runnable:
            sprayer, runnable = self.sprayers[candidate.brush], candidate
            fan = sprayer.fan
            steps = [self.arm.along(fan.as_held(poses), posture) for _, poses in candidate.strokes]
            if not all(each.all() for each in steps):
                pairs = zip(candidate.strokes, steps, strict=True)
                strokes = [each for stroke, ok in pairs for each in sprayer.within(*stroke, ok)]
                [runnable] = sprayer.candidates([strokes])
            self._runnable[candidate, posture] = self._runnable[runnable, posture] = runnable
        return self._runnable[candidate, posture]

    def _spray(self, wanted: list[tuple[Face, RasterShape]]) -> None:
        unsprayed = [each for each in dict.fromkeys(wanted) if each not in self._sprayed]
        for number, maker in self.makers.items():
            new = [(face, shape) for face, shape in unsprayed if shape.brush == number]
            candidates = self.sprayers[number].candidates([maker.strokes(*each) for each in new])
            self._sprayed.update(zip(new, candidates, strict=True))

    def _place_band(self) -> None:
        prices = self.layout.prices
        ratio = prices.fastest_m_s / prices.slowest_m_s
        tops = {min(prices.usual_m_s * ratio**each, self.max_speed_m_s) for each in _BAND_PLACES}
        self.layout.refit(
            tuple(replace(prices, slowest_m_s=top / ratio, fastest_m_s=top) for top in sorted(tops))
        )

    def _add_touch_ups(self, posture: int) -> None:
        """First wherever the film is thin; then, more doggedly, where it is still nearly bare."""
        layout, fruitless = self.layout, 0
        for _ in range(_TOUCH_UP_ROUNDS):
            if layout.error < _EVEN_ENOUGH or fruitless == 2:
                break
            fruitless = 0 if self._touch_up(layout.residual, posture) else fruitless + 1
        for _ in range(_TOUCH_UP_ROUNDS):
            bare = layout.residual > _BARE * layout.goal
            if np.square(layout.goal) @ bare < _NEGLIGIBLY_BARE:
                break
            self._touch_up(layout.residual * bare, posture)

    def _touch_up(self, residual: Array, posture: int) -> bool:
        """Offer strokes at some places that miss this much, and say whether any was taken."""
        places = self.touch_up.straight(residual * self.layout.goal, _PLACES)
        offers = {
            number: iter(sprayer.candidates([[(0, poses)] for e in places for poses in e[number]]))
            for number, sprayer in self.sprayers.items()
        }
        before = len(self.layout.placed)
        for own in places:
            self._touch_ups += 1
            tried = chain(*(islice(offers[number], len(own[number])) for number in own))
            priced = [(each, _TOUCH_UP_SURCHARGE) for each in tried]
            self._choose(Place(None, posture, self._touch_ups), priced)
        return len(self.layout.placed) > before

    def _other_postures(self, faces: list[Face]) -> None:
        """Paint in another posture what is still thin, if that is worth a change of posture."""
        layout = self.layout
        for posture in self.arm.reaching_more(_OTHER_POSTURES) if self.arm else ():
            thin: Array = (layout.residual > _THIN * layout.goal) * layout.goal**2
            places = [
                Place(face, posture)
                for face in faces
                if thin[face.index].sum() > _THIN_SHARE * np.square(layout.goal[face.index]).sum()
            ]
            if not places:
                return
            before, cost, prices = dict(layout.placed), layout.cost, layout.prices
            self._shapes |= {place: self._shapes[Place(place.face)] for place in places}
            self._visit_all(places, near_best=False)
            self._add_touch_ups(posture)
            if layout.cost > cost - _POSTURE_PRICE:
                layout.placed, layout.prices = before, prices
                self._shapes = {p: s for p, s in self._shapes.items() if p.posture != posture}
