"""The loop on the public parts, sprayed and gauged by a program that shares no code with ours."""

import json
import subprocess
import sys

import pytest

LEAST_SHARE = {"flat_door/job": 0.95, "fuselage/moved": 0.95, "chair/job": 0.75, "cabinet/job": 0.7}


@pytest.mark.slow
@pytest.mark.parametrize("name", LEAST_SHARE)
def test_the_second_part_is_right_in_both_booths(shared, command, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    job = shared / f"data/jobs/{name}.yaml"

    def spray(plan, booth, *gauging):
        line = [sys.executable, shared / "tools/booth.py", job, plan, booth, *gauging]
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)

    assert command("plan", job, "--out", "first", "--no-report")[0] == 0
    assert command("gauge-points", "first", "--job", job, "--out", "points.csv")[0] == 0
    for booth in (shared / f"data/booths/{each}.yaml" for each in ("downdraft", "worn_cap")):
        first = spray("first", booth, "points.csv", "read.csv")
        assert (
            command("learn", "first", "--job", job, "--readings", "read.csv", "--out", "new.yaml")[
                0
            ]
            == 0
        )
        assert command("plan", "new.yaml", "--out", "second", "--no-report")[0] == 0
        second = spray("second", booth)
        one, two = (
            json.loads((tmp_path / n / "summary.json").read_text()) for n in ("first", "second")
        )
        assert second["within_10_percent"] >= max(LEAST_SHARE[name], first["within_10_percent"])
        assert second["mean_um"] == pytest.approx(one["plan"]["mean_um"], rel=0.03)
        assert one["disturbed"]["cv"] > 0.7 * first["cv"]
        for key in ("strokes", "posture_changes"):
            assert two["strokes"][key] == one["strokes"][key]
