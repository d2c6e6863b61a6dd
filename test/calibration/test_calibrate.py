"""The readings come from formulas written here, mostly not those that are fitted."""

import numpy as np
import pytest
import yaml

from spray_planner.commands.main import main
from spray_planner.deposition.gun.build import make_gun
from spray_planner.job.load import load_gun

SPEED, TIME = 0.2, 0.5
FINE = np.linspace(-0.3, 0.3, 301)


def bell(x, y):
    return 60 * np.exp(-((x / 0.025) ** 2 + (y / 0.06) ** 2) / 2)


def round_bell(x, y):
    return 60 * np.exp(-(x**2 + y**2) / 0.05**2 / 2)


def cosine_fan(x, y):
    return 60 * np.cos(np.pi / 2 * np.minimum(np.hypot(x / 0.06, y / 0.16), 1)) ** 2


def round_cosine(x, y):
    return cosine_fan(x * 0.06 / 0.16, y)


def ring(x, y):
    return 40 * np.exp(-(((np.hypot(x, y) - 0.09) / 0.025) ** 2) / 2)


class Shop:
    """Sprays test plates, gauges them with 2% noise, and calibrates."""

    def __init__(self, folder, capsys, seed=0):
        self.folder, self.capsys, self.random = folder, capsys, np.random.default_rng(seed)

    def gauge(self, name, header, positions, film, noise=0.02):
        film = film + noise * film.max() * self.random.standard_normal(len(film))
        rows = np.column_stack([1000 * positions, film])
        np.savetxt(self.folder / name, rows, "%.2f", ",", header=header, comments="")
        return self.folder / name

    def stripe(self, rate, reach=0.2, count=33, cross=False, origin=0.0, **more):
        across = np.linspace(-reach, reach, count)
        x, y = np.meshgrid(FINE, across)
        film = (rate(y, x) if cross else rate(x, y)).sum(axis=1) * 0.002 / SPEED
        name, header = "cross.csv" if cross else "stripe.csv", "position (mm),thickness (um)"
        file = self.gauge(name, header, across + origin, film, **more)
        return ["--cross-stripe", file] if cross else ["--stripe", file, "--speed", SPEED]

    def spot(self, rate, origin=0.0):
        x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.18, 0.18, 25)] * 2))
        file = self.gauge(
            "spot.csv", "x_mm,y_mm,dft", np.c_[x, y] + origin, TIME * rate(x, y), 0.01
        )
        return ["--spot", file, "--time", TIME]

    def radii(self, rate):
        r = np.linspace(0, 0.2, 21)
        file = self.gauge("spot.csv", "r (mm),film (µm)", r, TIME * rate(r, 0))
        return ["--spot", file, "--time", TIME]

    def run(self, *options):
        arguments = ["calibrate", "--standoff", 0.25, "--out", self.folder / "gun.yaml", *options]
        status = main([str(each) for each in arguments])
        self.errors = self.capsys.readouterr().err
        return status

    def error_of(self, rate, *options):
        """How far the calibrated gun is from the truth: in volume, and anywhere by its peak."""
        assert self.run(*options) == 0, self.errors
        self.gun = load_gun(self.folder / "gun.yaml")
        self.record = yaml.safe_load((self.folder / "gun.yaml").read_text())["calibration"]
        grid = np.meshgrid(FINE, FINE)
        fitted, true = make_gun(self.gun).pattern.rate_um_s(*grid), rate(*grid)
        return abs(fitted.sum() / true.sum() - 1), np.abs(fitted - true).max() / true.max()


@pytest.fixture
def shop(tmp_path, capsys):
    return Shop(tmp_path, capsys)


@pytest.mark.parametrize(
    ("model", "rate", "most"),
    [("beta", cosine_fan, 0.06), ("beta", bell, 0.06), ("gaussian", cosine_fan, 0.12)],
)
def test_two_stripes_give_a_fan(shop, model, rate, most):
    stripes = shop.stripe(rate, origin=0.213) + shop.stripe(rate, 0.1, cross=True, origin=-0.01)
    volume, shape = shop.error_of(rate, *stripes, "--model", model)
    assert volume < 0.04 and shape < most
    assert 0.01 < shop.record["residual_share"] < 0.03
    assert (shop.folder / "gun.png").read_bytes().startswith(b"\x89PNG")


def test_exact_readings_give_back_the_parameters(shop):
    stripes = shop.stripe(bell, 0.25, noise=0) + shop.stripe(bell, 0.1, cross=True, noise=0)
    shop.error_of(bell, *stripes, "--model", "gaussian", "--flow-ml-min", 120, "--solids", 0.4)
    assert shop.gun.sigma == pytest.approx([0.025, 0.06], rel=1e-3) and not shop.errors
    dry_ml_s = 60 * 2 * np.pi * 0.025 * 0.06
    assert shop.gun.transfer_efficiency == pytest.approx(dry_ml_s / 0.8, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "rate"), [("beta", round_cosine), ("cone", round_cosine), ("measured", round_bell)]
)
def test_one_stripe_gives_a_round_pattern_and_says_so(shop, model, rate):
    volume, shape = shop.error_of(rate, *shop.stripe(rate, origin=0.2), "--model", model)
    assert volume < 0.04 and shape < 0.1
    assert "taken as round" in shop.errors and "taken as round" in shop.record["warnings"][0]


@pytest.mark.parametrize("model", ["beta", "measured"])
@pytest.mark.parametrize("origin", [0, 0.18])
def test_a_map_of_a_spot(shop, model, origin):
    volume, shape = shop.error_of(cosine_fan, *shop.spot(cosine_fan, origin), "--model", model)
    assert volume < 0.04 and shape < 0.08 and not shop.errors


def test_a_ring_needs_the_measured_model(shop):
    for readings, most in ((shop.radii(ring), 0.07), (shop.stripe(ring, count=41), 0.15)):
        volume, shape = shop.error_of(ring, *readings, "--model", "measured")
        assert volume < 0.04 and shape < most
        shop.error_of(ring, *readings)
        assert "Only --model measured" in shop.errors


def test_a_wrong_model_shows_in_the_residual(shop):
    shop.error_of(round_cosine, *shop.stripe(round_cosine), "--model", "cauchy")
    assert "The cauchy model misses stripe.csv" in shop.errors


def test_readings_that_do_not_fix_the_parameters_are_warned_of(shop):
    shop.error_of(round_bell, *shop.stripe(round_bell, reach=0.04, count=9))
    assert "does not fix the pattern's width" in shop.errors
    assert "do not fix size" in shop.errors
    shop.error_of(round_bell, *shop.stripe(round_bell, reach=0.15, count=5))
    assert "too few readings" in shop.errors


def test_stripes_that_disagree_are_warned_of(shop):
    turned = shop.stripe(lambda x, y: bell(y, x)) + shop.stripe(
        lambda x, y: 2 * bell(y, x), cross=True
    )
    shop.error_of(bell, *turned)
    assert "times the paint of the other" in shop.errors and "swapped" in shop.errors


def test_the_stated_uncertainty_is_about_the_scatter_of_repeats(tmp_path, capsys):
    found, stated = [], []
    for seed in range(8):
        shop = Shop(tmp_path, capsys, seed)
        shop.error_of(round_bell, *shop.stripe(round_bell), "--model", "gaussian")
        (
            found.append(shop.gun.sigma[0] / 0.05 - 1),
            stated.append(shop.record["uncertainty"]["sigma"]),
        )
    assert 0.5 < np.sqrt(np.mean(np.square(found))) / np.mean(stated) < 2


TENT = [(-40, 0), (-20, 12.7), (0, 25.4), (20, 12.7), (40, 0)]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("", "{mm},{um}", ["--position-unit", "mm"]),
        ("Messung 7\nAbstand [mm];Schichtdicke [µm]", "{mm};{um_comma}", []),
        ("Reading,DFT (mils),Offset (cm),Operator", "{k},{mil},{cm},AB", []),
        ("Posizione\tSpessore\nmm\tµm", "{mm}\t{um}", []),
        ("x,reading 1,reading 2", "{m},{um},{um}", []),
        ("No,Position (mm),Thickness,Unit", "{k},{mm},{mil},mils", []),
        ("Units: mm, mils\nposition,thickness", "{mm},{mil}", []),
        ("mm,mils", "{mm},{mil}", []),
        ("Coat,Position (mm),Thickness", "2,{mm},{um}", []),
        ("Reading,Position (mm),Épaisseur (µm)", "{k},{mm},{um}", []),
        ("position (mm), thickness (um)", "{mm}, {um:.1f}", []),
        ("position,thickness", "{m},{mil}", ["--film-unit", "mil"]),
    ],
)
def test_gauge_tables_as_shops_keep_them(shop, header, row, options):
    def fitted(header, row, *options):
        rows = [
            row.format(
                k=k,
                mm=mm,
                cm=mm / 10,
                m=mm / 1000,
                um=um,
                mil=um / 25.4,
                um_comma=str(um).replace(".", ","),
            )
            for k, (mm, um) in enumerate(TENT)
        ]
        (shop.folder / "t.csv").write_bytes("\r\n".join([header, *rows]).encode("cp1252"))
        stripe = "--stripe", shop.folder / "t.csv", "--speed", 1
        shop.error_of(bell, *stripe, "--model", "gaussian", *options)
        return shop.gun.sigma[0], shop.gun.peak_um_s

    assert fitted(header, row, *options) == pytest.approx(fitted("x,film", "{m},{um}"), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("-40,0\n-20,9\n0,20\n20,9\n40,0", [], "probably millimetres"),
        ("x_mm,film\n-40,0\n0,20\n40,0", [], "readings at 3 positions"),
        ("x_mm,film\n-40,0\n-20,0\n20,0\n40,0", [], "shows no film"),
        ("x_mm,film\n-40,0\n-20,-999\n0,20\n40,0", [], "is -999 µm"),
        ("x_mm,film\n-40,0\n-20,\n0,20\n40,0", [], "line 3: column 'film' is empty"),
        ("1,-40,0\n2,-20,9\n3,0,20\n4,40,0", [], "could mean several things"),
        ("a,b,c\n1,-40,0\n2,-20,9\n3,0,20\n4,40,0", [], "cannot tell the positions"),
        ("x_mm,wet film\n-40,0\n-20,9\n0,20\n40,0", [], "is wet film"),
        ("Units: mm\nx,film\n-40,0\n-20,9\n0,20\n40,0", [], "or of the positions alone"),
        ("x_mm,film,value\n-40,0,1\n-20,9,1\n0,20,1\n40,0,1", [], "cannot tell the positions"),
        (None, ["--flow-ml-min", 1, "--solids", 0.4], "of the solids sprayed"),
        (None, ["--flow-ml-min", 100], "go together"),
        (None, ["--speed", 300], "looks like mm/s"),
        (None, ["--time", 3], "no --time"),
    ],
)
def test_bad_input_leaves_the_last_gun_file(shop, text, options, message):
    stripe = shop.stripe(round_bell)
    (shop.folder / "gun.yaml").write_text(old := "gun: {model: custom, standoff: 0.2}\n")
    if text:
        stripe[1].write_text(text)
    assert shop.run(*stripe, *options) == 2 and message in shop.errors
    assert (shop.folder / "gun.yaml").read_text() == old


def test_a_job_is_not_overwritten_by_mistake(shop):
    (shop.folder / "gun.yaml").write_text("part: {mesh: door.stl}\n")
    assert shop.run(*shop.stripe(round_bell)) == 2 and "is not a gun file" in shop.errors


def test_inches_taken_for_metres_are_warned_of(shop):
    (shop.folder / "t.csv").write_text("x,dft\n-2,0\n-1,12\n0,20\n1,12\n2,0\n")
    assert shop.run("--stripe", shop.folder / "t.csv", "--speed", 1) == 0
    assert "Check the unit of the positions" in shop.errors
