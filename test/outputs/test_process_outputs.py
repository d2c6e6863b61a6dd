"""Brushes, coats and cost on the terminal, in the report and in the trade-off."""

import csv
import json

import pytest
from process import BRUSHES, strokes
from scenes import make_job

from spray_planner.job.load import dump_job
from spray_planner.path.readers.table import write_path

RATES = {"cost.paint_per_litre": 30, "cost.booth_per_hour": 180, "paint.voc_g_l": 420}


def job_file(folder, **keys):
    write_path(folder / "path.csv", strokes((-0.2, -0.1, 0, 0.1, 0.2)))
    job = make_job(folder, path__file=str(folder / "path.csv"), **keys)
    (file := folder / "job.yaml").write_text(dump_job(job))
    return file


def test_the_plan_shows_them_all_and_names_stay_text(command, tmp_path):
    coats = {"coats": {"<b>wet": {"flash_s": 10}, "top": {"flash_s": 0}}}
    status, shown, _ = command(
        "plan", job_file(tmp_path, **RATES, **BRUSHES, **coats), "--out", tmp_path
    )
    summary, page = (
        json.loads((tmp_path / "summary.json").read_text()),
        (tmp_path / "report.html").read_text(),
    )
    cost, figures = summary["cost"]["plan"], summary["plan"]
    assert cost["total_cost"] == pytest.approx(
        0.03 * figures["paint_ml"] + 0.05 * figures["time_s"]
    )
    assert status == 0 and list(summary["coats"]) == ["<b>wet", "top"]
    for text in shown, page:
        assert f"{cost['total_cost']:.2f}" in text and f"{cost['voc_g']:.1f}" in text
        assert "narrow" in text and "than at constant speed" in text
    assert "&lt;b&gt;wet" in page and "<b>wet" not in page


def test_a_job_with_none_of_them_has_no_such_entries(command, tmp_path):
    assert command("plan", job_file(tmp_path), "--out", tmp_path, "--no-report")[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert not {"brushes", "coats", "cost", "flow"} & set(summary)


def test_the_trade_off_shows_money(command, tmp_path):
    status, shown, _ = command(
        "tradeoff", job_file(tmp_path, **RATES), "--points", 3, "--out", tmp_path
    )
    with (tmp_path / "tradeoff.csv").open() as file:
        rows = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    assert status == 0 and len(rows) == 3
    for row in rows:
        assert row["total_cost"] == pytest.approx(0.03 * row["paint_ml"] + 0.05 * row["time_s"])
        assert f"{row['total_cost']:.2f}" in shown
