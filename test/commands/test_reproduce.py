"""`spray-planner reproduce` against values that were computed separately, on a 400 × 400 grid."""

import csv
import subprocess
import sys

import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.slow

CONVERGED = {
    ("I", "minimum variation, QP", "variation"): (0.00159, 0.00159),
    ("I", "minimum variation, NP", "variation"): (0.00164, 0.00164),
    ("I", "minimum time, LP", "time"): (4.84, 4.99),
    ("I", "minimum time, NP", "time"): (4.84, 4.99),
    ("II", "minimum time, LP", "time"): (15.94, 15.18),
    ("II", "minimum time, NP", "time"): (15.94, 15.18),
    ("II", "minimum variation, QP", "variation"): (0.1822, 0.1887),
    ("III", "minimum time", "time"): (15.94, 15.18),
    ("III", "minimum time", "variation"): (12.23, 11.84),
    ("III", "constant speed", "time"): (28.19, 28.30),
    ("III", "constant speed", "variation"): (0.1901, 0.1975),
    ("III", "minimum variation", "variation"): (0.1822, 0.1887),
    ("IV", "within the constant-speed time", "variation"): (0.1843, 0.1905),
    ("IV", "within the constant-speed time", "time"): (28.19, 28.30),
    ("IV", "within time 26", "variation"): (0.1852, 0.191),
    ("IV", "within time 26", "time"): (26, 26),
}


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    command = [sys.executable, "-m", "spray_planner", "reproduce"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    with open(folder / "out/paper/tables.csv") as file:
        entries = {tuple(row[:3]): tuple(map(float, row[3:])) for row in list(csv.reader(file))[1:]}
    return folder / "out/paper", printed, entries


@pytest.mark.parametrize("entry", CONVERGED, ids=" ".join)
def test_within_one_percent_of_the_converged_value(reproduced, entry):
    _, printed, entries = reproduced
    paper, ours = entries[entry]
    assert (paper, ours) == (CONVERGED[entry][0], pytest.approx(CONVERGED[entry][1], rel=0.01))
    assert any({f"{paper:g}", f"{ours:.4g}"} <= set(line.split()) for line in printed.splitlines())


@pytest.mark.parametrize("table", ["I", "II"])
def test_the_qp_is_no_worse_than_the_standard_formulation(reproduced, table):
    qp, nlp = (reproduced[2][table, f"minimum variation, {by}", "variation"] for by in ("QP", "NP"))
    assert qp[1] <= nlp[1]


@pytest.mark.parametrize("number", [3, 4, 5, 6])
def test_the_figures_are_drawn(reproduced, number):
    assert imread(reproduced[0] / f"figure_{number}.png")[..., :3].std() > 0.05
