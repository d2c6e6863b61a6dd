from dataclasses import replace

import numpy as np
import pytest

from spray_planner.deposition.gun.build import make_gun, stripe_um_m_s, volume_ml_s
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.errors import InputError
from spray_planner.job.settings.gun import GunSettings

FLOW = {"flow_ml_min": 120, "solids": 0.5, "transfer_efficiency": 0.8}  # 0.8 ml/s of dry film
RING = "r (mm),rate (um/s)\n0,0\n60,0\n80,50\n100,0\n"
FAN = Pattern(lambda x, y: 9 * np.maximum(1 - 100 * x**2 - 25 * y**2, 0), (0.1, 0.2), 0.2)


def gun(model, pattern=None, standoff=0.25, **keys):
    return make_gun(GunSettings(model=model, standoff=standoff, **keys), pattern)


def rate(gun, x, y):
    return gun.pattern.rate_um_s(np.array(x, float), np.array(y, float))


@pytest.fixture
def measured(tmp_path):
    def measured(text, **keys):
        (tmp_path / "pattern.csv").write_text(text)
        return gun("measured", table=tmp_path / "pattern.csv", **keys)

    return measured


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "beta", "size": (0.1, 0.3), "beta": (1.5, 4)},
        {"model": "beta", "size": (0.2, 0.2), "beta": (1, 1)},
        {"model": "beta", "size": (0.3, 0.1), "beta": (50, 2)},
        {"model": "gaussian", "sigma": (0.02, 0.07)},
        {"model": "cone", "inner_angle": 0.2, "outer_angle": 0.5},
        {"model": "cone", "inner_angle": 0.4, "outer_angle": 0.4},
    ],
)
def test_a_pattern_lays_the_paint_that_the_gun_supplies(keys):
    made = gun(**keys, **FLOW)
    a, b = 1.2 * np.array(made.pattern.half_size_m)
    x, y = np.meshgrid(np.linspace(-a, a, 1001), np.linspace(-b, b, 1001))
    film = rate(made, x, y)
    assert film.sum() * a * b / 500**2 == pytest.approx(0.8, rel=2e-3)
    assert not film[(np.abs(x) > a / 1.199) | (np.abs(y) > b / 1.199)].any()
    assert (made.flow_ml_s, made.solids) == (2, 0.5)
    gun("custom", made.pattern)  # passes the checks on a user's pattern, symmetry among them


def test_beta_follows_its_formula():
    made = gun("beta", size=(0.2, 0.4), beta=(2, 3), peak_um_s=10)
    assert rate(made, 0.05, 0.1) == pytest.approx(10 * 0.75 * (1 - 0.25 / 0.75) ** 2)
    assert (made.pattern.width_m, made.pattern.symmetry) == (0.2, "half_turn")


def test_the_cone_has_no_cosine_factor():
    made = gun("cone", standoff=2, inner_angle=0.5, outer_angle=0.8, peak_um_s=3)
    assert rate(made, 2 * np.tan([0, 0.49, 0.65, 0.81]), 0) == pytest.approx([3, 3, 1.5, 0])


def test_cauchy_and_its_paint_use():
    made = gun("cauchy", scale=0.5, peak_um_s=2, solids=0.5)
    assert rate(made, [0, 0.5, 0.5], [0, 0, -0.5]) == pytest.approx([2, 1, 0.5])
    assert volume_ml_s(made.pattern) == pytest.approx(np.pi**2 / 2, rel=1e-6)
    assert made.flow_ml_s == pytest.approx(np.pi**2)


def test_a_gaussians_stripe_is_a_gaussian():
    pattern = gun("gaussian", sigma=(0.02, 0.05), peak_um_s=10).pattern
    shape = 10 * np.sqrt(2 * np.pi) * np.exp([0, -0.5])
    assert stripe_um_m_s(pattern, np.array([0, 0.05])) == pytest.approx(0.02 * shape, rel=1e-4)
    assert stripe_um_m_s(pattern, np.array([0, 0.02]), True) == pytest.approx(
        0.05 * shape, rel=1e-4
    )


def test_impossible_guns_are_refused():
    with pytest.raises(InputError, match=r"more than the 1 that gun\.flow_ml_min"):
        gun("gaussian", sigma=(0.1, 0.1), peak_um_s=100, flow_ml_min=2, solids=0.5)
    with pytest.raises(InputError, match=r"gun\.size is 300 m.*millimetres"):
        gun("beta", size=(100, 300), beta=(2, 2), **FLOW)
    with pytest.raises(InputError, match="plan from Python"):
        gun("custom")


def test_a_ring_keeps_its_rates_and_is_sampled_by_its_thickness(measured):
    ring = measured(RING)
    assert rate(ring, [0, 0.08, 0, 0.2], [0, 0, -0.09, 0]) == pytest.approx([0, 50, 25, 0])
    assert ring.pattern.symmetry == "round"
    assert ring.pattern.width_m == pytest.approx(0.04, rel=0.02)
    assert ring.flow_ml_s == pytest.approx(2 * np.pi * 0.08 * 50 * 0.02, rel=1e-3)  # by Pappus
    assert rate(measured(RING, peak_um_s=5), 0.08, 0) == pytest.approx(5)
    assert volume_ml_s(measured(RING, **FLOW).pattern) == pytest.approx(0.8)


def test_a_grid_reads_alike_as_a_list_and_as_a_matrix(measured):
    matrix = "y\\x (mm);-50;0;50;100\n100;0;0;0;0\n0;0;8,5;4;0\n-100;0;0;0;0\n"
    values = {(0, 0): 8.5, (0.05, 0): 4}
    rows = [
        f"{y},{x},{values.get((x, y), 0)}" for x in (0.1, 0, 0.05, -0.05) for y in (0, 0.1, -0.1)
    ]
    for made in (measured(matrix), measured("\n".join(["y,x,rate", *rows]))):
        assert rate(made, [0, 0.05, -0.05, 0, 1], [0, 0, 0, 0.05, 0]) == pytest.approx(
            [8.5, 4, 0, 4.25, 0]
        )
        assert made.pattern.symmetry == "none"
    with pytest.raises(InputError, match=r"no reading at x = 0\.1, y = 0 m"):
        measured("\n".join(["y,x,rate", *rows[1:]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RING.replace(" (mm)", ""), "probably millimetres"),
        (RING.replace("um/s", "um"), "is in 'um'"),
        (RING.replace("100,0", "100,30"), "still 60% of its peak"),
        (RING.replace("r (", "position ("), "radii of a ring, or cross a spot"),
        (RING.replace("0,0\n60", "60"), "begins at a radius of 0.06 m"),
        (RING.replace("50", "0"), "rates run from 0 to 0"),
    ],
)
def test_an_unsound_table_is_refused(measured, text, message):
    with pytest.raises(InputError, match=message):
        measured(text)


def test_a_users_pattern_keeps_its_strength():
    made = gun("custom", FAN, solids=0.5)
    assert made.pattern.rate_um_s(0.01, 0.02) == FAN.rate_um_s(0.01, 0.02)
    assert made.flow_ml_s == pytest.approx(2 * 9 * np.pi * 0.1 * 0.2 / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"half_size_m": (0.1, 0.1)}, "not zero beyond"),
        ({"half_size_m": 0.1}, "two positive lengths"),
        ({"width_m": 0}, "positive length"),
        ({"symmetry": "round"}, "changes when it is turned"),
        ({"rate_um_s": lambda x, y: x}, "not negative"),
        ({"rate_um_s": lambda x, y: x * np.nan}, "must be finite"),
        ({"rate_um_s": lambda x, y: 0 * x}, "zero everywhere"),
        ({"rate_um_s": lambda x, y: 1.0}, "gave shape"),
        ({"rate_um_s": lambda x, y: 1 if x < 0.1 else 0}, "failed on arrays"),
    ],
)
def test_a_users_faulty_pattern_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        gun("custom", replace(FAN, **change))
