"""report.html as a browser shows it, with no network."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest
from scenes import make_job, raster, sheet

from spray_planner import Planner, load_job, write_plan
from spray_planner.diagnostics import Diagnostic
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.outputs.report.page import report_html

pytestmark = pytest.mark.slow

MARKUP = "</script><b id=\"made\">{{ 7 * 7 }}&amp;<img src=x onerror='document.title=1'>"


def show(browser, file):
    """Open a page, wait until it is drawn, and require that it needed nothing and broke nothing."""
    from selenium.webdriver.support.ui import WebDriverWait

    browser.get(file.as_uri())
    errors = []

    def done(_):
        errors.extend(entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE")
        return errors or browser.execute_script("return document.body.dataset.drawn")

    WebDriverWait(browser, 300).until(done)
    assert not errors
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def text(browser, selector):
    return browser.find_element("css selector", selector).text


def plotted(browser, plot, expression):
    """A JavaScript expression of a drawn plot's `data` and `layout`."""
    script = "const {_fullData: data, _fullLayout: layout} = document.getElementById(arguments[0]);"
    return browser.execute_script(f"{script} return {expression};", plot)


class TestTheExample:
    @pytest.fixture(scope="class")
    @staticmethod
    def folder(example_plan, tmp_path_factory):
        folder = tmp_path_factory.mktemp("example")
        write_plan(example_plan, folder)
        return folder

    @pytest.fixture(scope="class")
    @staticmethod
    def page(browser, folder, tmp_path_factory):
        alone = tmp_path_factory.mktemp("alone") / "report.html"
        alone.write_bytes((folder / "report.html").read_bytes())
        show(browser, alone)
        return browser

    def test_the_verdict_comes_first(self, page):
        below_titles = text(page, "body").partition(text(page, "#title-block"))[2]
        assert below_titles.split("\n")[1] == "The plan meets the specification"

    def test_the_figures_are_the_summarys(self, page, folder):
        summary = json.loads((folder / "summary.json").read_text())
        plan, tiles = summary["plan"], text(page, ".tiles")
        assert f"Cycle time\n{plan['time_s']:.1f} s" in tiles
        assert f"Paint used\n{plan['paint_ml']:.1f} ml" in tiles
        assert f"Transfer efficiency\n{plan['transfer_efficiency']:.0%}" in tiles
        steady, planned = (row.split() for row in text(page, "#figures").splitlines()[1:])
        assert f"{summary['constant_speed']['cv']:.2%}" in steady
        assert planned[-3] == "100.0%" != steady[-3]  # in the window
        assert f"brings that below {summary['bound_cv']:.2%}" in text(page, "#remains")

    def test_the_signature_is_tied_to_the_motion(self, page, folder):
        digest = hashlib.sha256((folder / "joints.csv").read_bytes()).hexdigest()
        assert text(page, "#fingerprint") == digest

    def test_the_films_share_one_colour_scale(self, page, example_plan):
        films = plotted(page, "films", "data.map(t => [t.scene, t.coloraxis, [...t.intensity]])")
        assert [film[:2] for film in films] == [["scene", "coloraxis"], ["scene2", "coloraxis"]]
        figures = example_plan.constant_speed, example_plan.figures
        for film, expected in zip(films, figures, strict=True):
            assert np.std(film[2]) == pytest.approx(expected.std_um, rel=0.3)

    def test_the_part_is_really_drawn(self, page, tmp_path):
        from matplotlib.image import imread

        page.execute_script("document.getElementById('films').scrollIntoView()")
        page.find_element("id", "films").screenshot(str(tmp_path / "films.png"))
        picture = imread(tmp_path / "films.png")[..., :3]
        left, right = np.array_split(np.ptp(picture, axis=2)[:, :-120] > 0.1, 2, axis=1)
        assert min(left.mean(), right.mean()) > 0.2

    def test_the_path_shows_speed_and_gun(self, page, example_plan):
        lines = "data.filter(t => t.mode == 'lines')"
        traces = plotted(page, "path", f"{lines}.map(t => [t.name, Math.max(...t.line.color)])")
        assert [name for name, _ in traces] == ["gun open", "gun shut"]
        assert max(top for _, top in traces) == pytest.approx(example_plan.tool.speed_m_s.max())

    def test_the_histogram_has_all_the_area_and_the_window(self, page):
        totals = plotted(page, "histogram", "data.map(t => t.y.reduce((a, b) => a + b))")
        assert totals == pytest.approx([100, 100])
        assert ["rect", 20, 30] in plotted(
            page, "histogram", "layout.shapes.map(s => [s.type, s.x0, s.x1])"
        )
        middles = np.array(plotted(page, "histogram", "[...data[0].x]"))
        for limit in (20, 30):
            assert np.abs(middles - limit).min() == pytest.approx(np.diff(middles).mean() / 2)

    def test_the_curves_peak_at_the_checked_use_of_each_limit(self, page, example_plan):
        peaks = plotted(page, "motion", "data.map(t => [t.yaxis, t.name, Math.max(...t.y)])")
        peak = {(axis, name): value for axis, name, value in peaks}
        used, limits = example_plan.limit_use, example_plan.job.limits
        shown = {"nozzle speed": peak["y", "nozzle"] / limits.max_speed}
        shown["nozzle acceleration"] = peak["y2", "nozzle"] / limits.max_acceleration
        for name in example_plan.joints.names:
            shown[f"{name} velocity"] = peak["y3", name] / 100
            shown[f"{name} acceleration"] = peak["y4", name] / 100
        assert shown == pytest.approx(used, abs=0.05)

    def test_dragging_one_view_turns_both(self, page):
        from selenium.webdriver import ActionChains
        from selenium.webdriver.support.ui import WebDriverWait

        def eyes():
            return plotted(page, "films", "[layout.scene.camera.eye, layout.scene2.camera.eye]")

        before, view = eyes(), page.find_element("css selector", "#films #scene")
        page.execute_script("arguments[0].scrollIntoView({block: 'center'})", view)
        drag = ActionChains(page).click_and_hold(view)
        drag.move_by_offset(40, 10).move_by_offset(40, 10).release().perform()
        WebDriverWait(page, 120).until(lambda _: eyes()[1] != pytest.approx(before[1], abs=0.05))
        assert eyes()[0] != pytest.approx(before[0], abs=0.05)


def test_the_users_text_stays_text_and_no_webgl_is_needed(
    browser_without_webgl, example_plan, tmp_path
):
    page, plan = browser_without_webgl, example_plan
    mesh = tmp_path / "<i id=made>porte é & co.stl"
    mesh.write_bytes(plan.job.part.mesh.read_bytes())
    marked = replace(
        plan,
        job=load_job(EXAMPLE_JOB, {"part.mesh": str(mesh), "robot.tool_link": MARKUP}),
        joints=replace(plan.joints, names=(MARKUP, *plan.joints.names[1:])),
        diagnostics=(Diagnostic("input.unused", MARKUP),),
        limit_use=plan.limit_use | {MARKUP: 1.0},
    )
    simulated = plan.constant_speed, plan.films.constant_speed_um
    write_plan(marked, tmp_path, simulated=simulated)
    show(page, tmp_path / "report.html")
    assert not page.find_elements("css selector", "#made, img[src=x]")
    assert page.title == f"Spray plan for {mesh.name}"
    for place in ("#verdict", "#warnings", "#spare", "#motion .legendtext"):
        assert MARKUP in text(page, place)
    assert page.find_element("css selector", "#still img").size["width"] > 500
    assert "Simulated" in text(page, "#figures")


def test_a_job_without_a_robot_that_misses_part_of_the_plate(browser_without_webgl, tmp_path):
    page = browser_without_webgl
    write_plan(Planner().plan(make_job(tmp_path), raster(across=(-0.2, -0.1))), tmp_path)
    show(page, tmp_path / "report.html")
    verdict = text(page, "#verdict")
    assert verdict.startswith("The plan does not meet the specification\nNOT MET\nThe path cannot")
    assert "no film window" in verdict
    assert "no robot" in verdict
    assert text(page, "#remains .cause") == "Uncovered edge"


def test_an_ideal_plan_is_not_offered_for_signing(tmp_path):
    html = report_html(Planner().plan(make_job(tmp_path, ideal=True), raster()))
    assert "for study only" in html
    assert "Signature</td>" not in html


@pytest.mark.parametrize("cells", [1, 400], ids=["2 triangles", "320,000 triangles"])
def test_100_000_samples_stay_under_15_mb(tmp_path, cells):
    part = sheet(height=lambda x, y: 0.02 * np.sin(9 * x) * np.cos(7 * y), cells=cells)
    plan = Planner().plan(make_job(tmp_path, part, part__sample_spacing=0.0015), raster())
    assert len(plan.film_model.surface.points) >= 100_000
    assert len(report_html(plan).encode()) < 15e6
