"""The film's choice among strokes, and their order, against closed forms and plain searches."""

from itertools import pairwise, permutations, product

import numpy as np
import pytest
from scenes import DRY_ML_S
from scipy.optimize import lsq_linear
from strokes import line

from spray_planner.arrays import lengths
from spray_planner.coverage.choice.candidates import Sprayer
from spray_planner.coverage.choice.dwell import DwellProblem, Prices, worth_spraying
from spray_planner.coverage.choice.layout import Neighbours, StrokeLayout
from spray_planner.coverage.choice.touch_up import TouchUp
from spray_planner.coverage.order import FacePass, Stage, in_order
from spray_planner.coverage.views import survey
from spray_planner.progress import Progress

PRICES = Prices(0.002, 0.003, 0.25, 0.1, 0.5, min_burst_m=0.15)


@pytest.fixture
def sprayer(plate, fan):
    model, space = plate
    root = np.sqrt(model.surface.area_m2 / model.surface.area_m2.sum())
    return Sprayer(model, space, fan, root / 25, 2, PRICES.min_burst_m, Progress())


def pass_at(y, z=0.25, length=1.2):
    return 0, line([-length / 2, y, z], [length / 2, y, z], round(length / 0.03) + 1)


def test_a_piece_lays_the_guns_flow_and_a_stroke_too_near_or_too_short_is_left_out(sprayer):
    offers = [[pass_at(0, length=0.6)], [pass_at(0, z=0.1, length=0.6), pass_at(0, length=0.12)]]
    over, unusable = sprayer.candidates(offers)
    landed = over.films @ (sprayer.model.surface.area_m2 / np.maximum(sprayer.scale, 1e-30))
    assert landed == pytest.approx(np.full(10, DRY_ML_S), rel=0.01)
    assert over.travel_m == pytest.approx(0.06) and not unusable.strokes
    [(_, poses)] = over.cut(np.arange(10) >= 5)
    assert poses[[0, -1], 0, 3] == pytest.approx([0, 0.3])


@pytest.mark.parametrize("seed", range(5))
def test_the_dwell_within_the_band_agrees_with_scipys(seed):
    random = np.random.default_rng(seed)
    films, goal, travel_m = (
        random.normal(size=(30, 200)),
        random.normal(size=200) * 4,
        np.full(30, 0.1),
    )
    problem = DwellProblem(films @ films.T, films @ goal, travel_m, np.zeros(30, bool), np.ones(30))
    on = np.ones(30, bool)
    found = problem.solve(np.zeros(30), on, ~on, PRICES, 0.0)
    assert found == pytest.approx(lsq_linear(films.T, goal, (0.2, 1.0), tol=1e-12).x, abs=1e-5)


def test_idle_ends_and_long_idle_middles_go_and_what_is_left_is_a_whole_burst(sprayer):
    [candidate] = sprayer.candidates([[pass_at(0, length=0.96)]])
    dwell_s = 0.3 * np.array([0, 0, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0])
    on = worth_spraying(candidate, dwell_s, Prices(0, 0, 0.25, 0.1, 0.5, 0.15), 0.1)
    assert candidate.bursts(on) == [slice(2, 7), slice(12, 15)]
    assert not worth_spraying(candidate, dwell_s, Prices(0, 1, 0.25, 0.1, 0.5, 0.15), 0.1).any()


def test_a_stroke_is_taken_only_where_it_pays_for_its_trigger(sprayer):
    rows = np.linspace(-0.42, 0.42, 9)
    gapped, missing, extra = sprayer.candidates(
        [[pass_at(y) for y in rows if y], [pass_at(0)], [pass_at(0.05)]]
    )
    layout = StrokeLayout(25 * sprayer.scale, PRICES)
    layout.start({"face": gapped})
    everywhere = np.ones(len(layout.goal), bool)
    around, before = Neighbours(layout, "gap", everywhere), layout.error
    trial = around.trial(missing)
    assert trial.cost < around.without().cost
    around.accept(trial)
    assert layout.error < 0.03 < 0.1 < before and layout.cost == pytest.approx(trial.cost)
    around = Neighbours(layout, "more", everywhere)
    assert around.without().cost < around.trial(extra).cost


def test_a_touch_up_runs_along_the_thin_stripe_and_repeats_itself(plate, fan):
    model, space = plate
    surface, views = model.surface, survey(model.scene, space, fan)
    thin = (np.abs(surface.points[:, :2] - [0.2, 0]) < [0.02, 0.2]).all(axis=1) * surface.area_m2

    def offered(residual):
        touch_up = TouchUp(surface, views, np.eye(3), [fan], 0 * surface.points, 0.15)
        return [poses for place in touch_up.straight(residual, 2) for poses in place[0]]

    first, again = offered(thin), offered(thin)
    assert len(first) == 8 and all(map(np.array_equal, first, again))
    for poses in first:
        spots = poses[:, :3, 3] - poses[:, :3, 2] * (poses[:, 2, 3] / poses[:, 2, 2])[:, None]
        assert spots[:, 0] == pytest.approx(0.2, abs=0.02) and np.ptp(spots[:, 1]) > 0.8
    assert offered(0 * thin) == []


def links_m(strokes):
    return sum(lengths(a[-1, :3, 3] - b[0, :3, 3]) for a, b in pairwise(strokes))


def test_edges_come_first_then_the_face_row_by_row_and_touch_ups_last():
    random = np.random.default_rng(0)
    rows = [(k, line([0, k / 10, 0], [1, k / 10, 0])[:: random.choice([1, -1])]) for k in range(8)]
    passes = [
        FacePass(Stage.TOUCH_UP, 0, 0, [(0, line([0, 0, 3], [1, 0, 3]))]),
        FacePass(Stage.FACE, 0, 0, [rows[k] for k in random.permutation(8)]),
        FacePass(Stage.EDGE, 0, 0, [(0, line([0, 0, 2], [1, 0, 2]))]),
        FacePass(Stage.FACE, 1, 0, [(0, line([0, 0, 1], [1, 0, 1]))]),
    ]
    strokes = in_order(passes, 0.25, None)
    assert [each.poses[0, 2, 3] for each in strokes] == [1, 2, *[0] * 8, 3]
    assert [each.posture for each in strokes] == [1, *[0] * 10]
    assert links_m([each.poses for each in strokes[2:-1]]) == pytest.approx(0.7)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_members_is_near_the_best_of_all(seed):
    strokes = [line(*ends, 2) for ends in np.random.default_rng(seed).random((4, 2, 3)) * [1, 1, 0]]
    start = np.min([each[0] for each in strokes], axis=0)[None]
    best = min(
        links_m([start, *(stroke[::way] for stroke, way in zip(order, ways, strict=True))])
        for order in permutations(strokes)
        for ways in product((1, -1), repeat=4)
    )
    ordered = in_order([FacePass(Stage.EDGE, 0, 0, [(0, each)]) for each in strokes], 0.25, None)
    assert links_m([start, *(each.poses for each in ordered)]) <= 1.3 * best
    assert sorted(s.poses.sum() for s in ordered) == pytest.approx(sorted(map(np.sum, strokes)))
