"""Brushes, coats and waits in a table."""

import pytest
from process import BRUSHES
from scenes import make_job, said

from spray_planner import InputError
from spray_planner.path.readers.table import path_text
from spray_planner.planning.inputs.path_file import read_path


@pytest.fixture
def table(tmp_path):
    def read(titles, *rows, **changes):
        lines = [f"x,y,z,{titles}", *(f"{k / 10},0,0.25,{row}" for k, row in enumerate(rows))]
        (file := tmp_path / "path.csv").write_text("\n".join(lines))
        return read_path(make_job(tmp_path, path__file=str(file), **changes))

    return read


@pytest.mark.parametrize(
    ("titles", "rows"),
    [
        ("Brush No", ["2", "", "0", "5", "0"]),
        ("gun,brush", ["1,2", "1,2", "0,9", "1,5", "0,5"]),
        ("Preset,Spray", ["2,on", ",on", ",off", "5,on", ",off"]),
    ],
)
def test_a_brush_column_is_followed_with_or_without_a_gun_column(table, titles, rows):
    path = table(titles, *rows, **BRUSHES)
    assert path.gun.tolist() == [1, 1, 0, 1, 0] and not path.warnings
    assert path.brush[path.gun].tolist() == [2, 2, 5]
    as_before = table(titles, *rows)
    assert as_before.brush is None and "brush_5: {number: 5}" in said(as_before)


def test_brush_1_sprays_if_the_job_has_it(table):
    keys = BRUSHES | {"brushes.first.number": 1}
    assert table("brush", "1", "2", "2", **keys).brush.tolist() == [1, 2, 2]
    assert table("brush", "1", "0", "0", **keys).brush.tolist() == [1, 0, 0]
    with pytest.raises(InputError, match="On some robots brush 1 is off"):
        table("brush", "1", "2", "2", **BRUSHES)


@pytest.mark.parametrize("title", ["wait_s", "Wait (s)", "wait"])
def test_coats_and_waits_read_back(table, tmp_path, title):
    path = table(f"gun,coat,{title}", "1,1,", "0,1,12.5", "1,2,", "0,2,0")
    assert (path.coat.tolist(), path.wait_s.tolist()) == ([1, 1, 2, 2], [0, 12.5, 0, 0])
    (file := tmp_path / "again.csv").write_text(path_text(path))
    again = read_path(make_job(tmp_path, path__file=str(file)))
    assert (again.wait_s == path.wait_s).all() and (again.coat == path.coat).all()
    assert not path.warnings and not again.warnings


@pytest.mark.parametrize(
    ("titles", "rows", "words"),
    [
        ("brush", ["2", "7", "0"], r"brush 7, which the job lacks.*brush_7: \{number: 7\}"),
        ("brush", ["2", "2.5", "0"], r"line 3.*whole number"),
        ("gun,wait_s", ["1,0", "0,-3", "0,0"], r"line 3.*A wait is from 0"),
    ],
)
def test_a_bad_cell_is_refused(table, titles, rows, words):
    with pytest.raises(InputError, match=words):
        table(titles, *rows, **BRUSHES)
