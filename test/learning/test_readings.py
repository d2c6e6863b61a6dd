"""Readings as gauges export them and people type them."""

import numpy as np
import pytest

from spray_planner import InputError
from spray_planner.arrays import transform
from spray_planner.files.readings import ReadingOptions
from spray_planner.learning.gauge.points import GaugePoints
from spray_planner.learning.gauge.readings import read_gauged

UM = [25.4, 20.32, 30.48, 22.86, 27.94]
MARKED = GaugePoints(np.arange(1, 6), np.arange(15.0).reshape(5, 3) / 10, np.zeros((5, 3)))
POSE = transform((0.5, 0, 0))


def rows(form, values=UM, times=1):
    places = np.repeat(MARKED.points, times, axis=0)
    numbered = enumerate(zip(np.repeat(values, times), places, strict=True))
    return "".join(
        form.format(
            k=k + 1,
            n=k // times + 1,
            um=um,
            mil=um / 25.4,
            x=x,
            y=y,
            z=z,
            late=k + 41,
            mesh=x - 0.5,
            mm=(1e3 * x, 1e3 * y, 1e3 * z),
        )
        + "\n"
        for k, (um, (x, y, z)) in numbered
    )


def read(folder, text, options=None, primer_um=None):
    (file := folder / "gauge.csv").write_text(text, encoding="utf-8")
    return read_gauged(file, MARKED, POSE, options or ReadingOptions(), primer_um)


STATISTICS = "Mean,25.4\nStd Dev,3.6\nMin,20.3\nMax,30.5\nN,5\n"
FORMS = {
    "coordinates": "x,y,z,thickness_um\n" + rows("{x},{y},{z},{um}"),
    "millimetres": "X (mm);Y (mm);Z (mm);DFT (µm)\n"
    + rows("{mm[0]};{mm[1]};{mm[2]};{um}").replace(".", ","),
    "the mesh's frame": "part_x,part_y,part_z,thickness\n" + rows("{mesh},{y},{z},{um}"),
    "no header": rows("{x},{y},{z},{um}"),
    "by number": "Point,Thickness (mils)\n"
    + "".join(reversed(rows("P{n},{mil:.2f}").splitlines(True))),
    "points with a column added": "point,x,y,z,nx,ny,nz,predicted_um,measured_um\n"
    + rows("{n},{x},{y},{z},0,0,1,25,{um}"),
    "one column": rows("{um}"),
    "one titled column": "Thickness (mils)\n" + rows("{mil:.2f}") + "Average 1.00\n",
    "one column with commas": "Dicke [µm]\n" + rows("{um}").replace(".", ","),
    "one column with units": rows("{mil:.2f} mils"),
    "two bare columns": rows("{n},{um}"),
    "statistics below": "Reading,Thickness (um)\n" + rows("{k},{um}") + "\n" + STATISTICS,
    "statistics above": "Batch,B12\nSerial number,80417\n"
    + STATISTICS
    + "\n#,µm,Time\n"
    + rows("{k},{um},10:0{k}"),
    "a gauge's own count": "Reading #,Date,Value,Units\n"
    + rows("{late},2025-03-01,{mil:.2f},mils"),
    "readings titled so": "Spot,Reading\n" + rows("{n},{um}"),
    "repeats across": "Point,Reading 1,Reading 2,Reading 3,Mean,Std dev\n"
    + rows("{n},{um},,{um},{um},0"),
    "repeats down": "No,Location,Thickness\n" + rows("{k},{n},{um}", times=3),
    "repeats in order": "Reading,Thickness\n" + rows("{k},{um}", times=3),
    "two batches": "Batch,Reading,DFT\n" + rows("A,{k},{um}") + rows("B,{k},{um}"),
    "counted as samples": "Sample,DFT\n" + rows("{k},{um}"),
    "rounds in order": 3 * rows("{um}"),
    "statistics between": "Point,DFT\n" + rows("{n},{um}\n,{um}\nAvg,{um}"),
    "a primer column": "Point,Primer (um),Total (um)\n"
    + "".join(f"{k},{k + 18},{k + 18 + um}\n" for k, um in enumerate(UM, 1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_film(tmp_path, form):
    [part] = read(tmp_path, FORMS[form])
    order = np.argsort(part.points[:, 0])
    assert part.points[order] == pytest.approx(MARKED.points)
    assert part.film_um[order] == pytest.approx(UM)


def test_a_workbook_is_read_alike(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in [["Trial part"], ["Point", "DFT (µm)"], *enumerate(UM, 1), [], ["Mean", 25.4]]:
        book.active.append(list(row))
    book.save(file := tmp_path / "gauge.xlsx")
    assert read_gauged(file, MARKED, POSE, ReadingOptions())[0].film_um == pytest.approx(UM)


def test_what_is_left_out_or_assumed_is_named(tmp_path):
    text = "Point,T1,T2,T3,Operator\n1,25,26,52,A\n2,-,,,A\n3,24,24,24,A\n" + STATISTICS
    [part] = read(tmp_path, text)
    assert part.film_um == pytest.approx([25.5, 24]) and part.repeats.tolist() == [2, 3]
    said = " ".join(each.text for each in part.warnings)
    for words in (
        "column 'Operator'",
        "statistics rows (Mean, Std Dev",
        "52.0 µm is left",
        "at point 2",
    ):
        assert words in said


def test_a_single_column_keeps_its_order_past_a_skipped_point(tmp_path):
    [part] = read(tmp_path, "sep=;\nDFT\n-\n21\nn/a\n23\n-\n")
    assert part.labels.tolist() == ["point 2", "point 4"] and part.film_um.tolist() == [21, 23]


def test_several_parts_may_share_a_table(tmp_path):
    text = "Part,Point,Thickness\n" + rows("A7,{n},{um}") + rows("B2,{n},{um}", 2 * np.array(UM))
    first, second = read(tmp_path, text, primer_um=5)
    assert (first.name, second.name) == ("A7", "B2")
    assert second.film_um + 5 == pytest.approx(2 * (first.film_um + 5))


def test_a_primer_that_was_gauged_first_is_taken_off_place_by_place(tmp_path):
    [primer] = read(tmp_path, "point,dft\n5,15\n4,14\n3,13\n2,12\n1,11\n")
    [total] = read(tmp_path, rows("{um}"))
    assert total.less(primer).film_um == pytest.approx(np.array(UM) - [11, 12, 13, 14, 15])
    with pytest.raises(InputError, match="has no reading at point 5"):
        total.less(primer.take(np.arange(1, 5)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Point,Thickness\n1,25\n2,2x5\n", "line 3: column 'Thickness' holds '2x5'"),
        ("25\n24\nerror\n23\n22\n", "line 3"),
        ("Point,Wet film\n1,25\n2,25\n", "cannot tell which"),
        ("Point,Thickness,Coating\n1,25,40\n2,25,41\n", "cannot tell which"),
        ("x,y,thickness\n1,2,25\n2,3,25\n", "one column each for x, y and z"),
        ("Point,Thickness (gsm)\n1,25\n2,25\n", "is in 'gsm'"),
        ("Reading,Thickness\n1,25\n2,24\n3,25\n4,26\n", "4 readings for 5 points"),
        ("point,thickness\n1,\n2,\n3,\n4,\n5,\n", "cannot tell which"),
        ("x,y,z,thickness\nn/a,0,0,25\n1,1,1,25\n", "line 2"),
        ("25\n" * 20_000, "more than the limit"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
