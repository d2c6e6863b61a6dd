"""A program's brushes and waits."""

import numpy as np
import pytest
from process import BRUSHES
from scenes import make_job, said, sheet

from spray_planner import InputError, Planner
from spray_planner.programs.blending import blended


def rapid(*lines):
    """`@x,y` is a move to there, in millimetres."""

    def spelt(line):
        target = f"[[{line[1:]},250],[0,1,0,0],[0,0,0,0],[9E9,9E9,9E9,9E9,9E9,9E9]]"
        return f"MoveL {target},v500,fine,tool0;" if line[0] == "@" else line

    return "\n".join(["MODULE m", "PROC main()", *map(spelt, lines), "ENDPROC", "ENDMODULE"])


def two_strokes(first, second, between="! link"):
    stroke = "Set doGun;", "@400,{}", "Reset doGun;"
    return rapid(
        *(first, "@-400,0", *(line.format(0) for line in stroke), between, second),
        *("@-400,100", *(line.format(100) for line in stroke)),
    )


def sprayed(path):
    return path.brush[path.gun].tolist()


@pytest.mark.parametrize(
    ("first", "second", "keys"),
    [
        ("SetGO goBrush,2;", "SetGO goBrush,5;", {}),
        ("SetGO goTable,2;", "SetGO goTable,5;", {}),
        ("SetAO aoFlow,150;", "SetAO aoFlow,60;", {}),
        ("SetAO aoFlow,2;", "SetAO aoFlow,3.3;", {"brushes.narrow.output_value": 3.3}),
        ("SetGO a,2; SetGO b,5;", "SetGO a,5;", {"program.brush_signal": "a"}),
    ],
)
def test_an_output_selects_the_brush(program, first, second, keys):
    path = program("a.mod", two_strokes(first, second), **BRUSHES, **keys)
    assert sprayed(path) == [2, 5]


def test_setbrush_changes_at_its_plane_and_brush_1_may_spray(program):
    text = rapid("@-400,0", r"SetBrush 2\X:=-300; SetBrush 5\X:=0; SetBrush 1\X:=300;", "@400,0")
    path = program("a.mod", text, **BRUSHES)
    assert path.xyz[path.gun, 0] == pytest.approx([-0.3, 0]) and sprayed(path) == [2, 5]
    path = program("a.mod", text, **BRUSHES, brushes__mist__number=1)
    assert sprayed(path) == [2, 5, 1]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("! none", "MoveAbsJ home,v500,fine,tool0;"),
        ("SetBrush 5; SetBrush 1;", "! none"),
    ],
)
def test_a_brush_that_was_shut_again_does_not_open_the_gun(program, before, after):
    stroke = r"SetBrush 2\X:=-300; SetBrush 1\X:=300;", "@400,0"
    text = rapid("@-400,100", before, "@-400,0", *stroke, "@400,100", after)
    path = program("a.mod", text, **BRUSHES)
    assert path.xyz[path.gun, :2].tolist() == [pytest.approx([-0.3, 0])] and sprayed(path) == [2]


@pytest.mark.parametrize("case", ["rapid_brush_change/lid.mod", "fanuc_presets/presets.ls"])
def test_a_paint_robots_own_words_are_followed(program, request, case):
    folder = request.path.parents[1] / "faults"
    file = next(folder.glob(f"*/{case}"))
    with pytest.raises(InputError, match=r"line \d+: the program sprays with brush") as refused:
        program(file.name, file.read_text(), brushes__other__number=8)
    path = program(file.name, file.read_text(), **refused.value.diagnostic.overrides)
    assert path.brush[:3].tolist() in ([2, 5, 5], [1, 3, 3])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("SetAO aoFlow,150;", "SetAO aoFlow,7.5;", "line 9.*number: 3, output_value: 7.5"),
        ("SetGO a,2; SetGO b,5;", "SetGO a,5;", "Say which selects the brush"),
        ("SetGO goBrush,2;", "SetGO goBrush,GInput(giKind);", "cannot be known"),
    ],
)
def test_a_brush_that_is_not_known_is_refused(program, first, second, words):
    with pytest.raises(InputError, match=words):
        program("a.mod", two_strokes(first, second), **BRUSHES, program__gun_signal="doGun")


def test_the_existing_programs_film_and_cost_are_by_its_brushes(tmp_path):
    (file := tmp_path / "a.mod").write_text(two_strokes("SetGO goBrush,2;", "SetGO goBrush,5;"))
    rates = {"cost.paint_per_litre": 40, "cost.booth_per_hour": 360, "paint.voc_g_l": 500}
    keys = BRUSHES | rates | {"film.target_um": 5, "limits.max_acceleration": 5}
    plan = Planner().plan(make_job(tmp_path, sheet((1.4, 1.0)), path__file=str(file), **keys))
    paint_ml = (0.8 / 0.5 + 0.5 / 5) * (150 + 60) / 60  # each stroke has two ramps
    film_um, cost = plan.existing.film_um, plan.summary()["cost"]["program"]
    assert film_um @ plan.film_model.surface.area_m2 == pytest.approx(0.28 * paint_ml, rel=0.015)
    assert cost["paint_ml"] == pytest.approx(paint_ml, rel=0.01)
    assert cost["overspray_ml"] == pytest.approx(0.3 * paint_ml, rel=0.05)
    assert cost["voc_g"] == pytest.approx(cost["paint_ml"] / 2)
    assert cost["total_cost"] == pytest.approx(0.04 * cost["paint_ml"] + 0.1 * cost["time_s"])


def test_a_long_wait_with_the_gun_shut_is_a_flash_off(program):
    path = program("a.mod", two_strokes("WaitTime 9;", "WaitTime 0.3;", "WaitTime 20;"))
    assert path.wait_s.tolist() == pytest.approx([0, 20.3, 0, 0]) and not said(path)
    short = program("a.mod", two_strokes("! none", "! none", "WaitTime 0.5;"))
    assert short.wait_s is None and "0.5 s (a.mod, line 8)" in said(short)


def test_no_paint_flows_in_a_wait_between_two_switches_at_one_place(program):
    pause = "Reset doGun;", "WaitTime 30;", "Set doGun;", "WaitTime 0.25;"
    path = program("a.mod", rapid("@-400,0", "Set doGun;", "@400,0", *pause, "@-400,0"))
    motion = blended(path.line, 1e4)
    assert np.diff(motion.time_s) @ motion.spraying[:-1] == pytest.approx(3.45, abs=0.06)
    assert motion.time_s[-1] == pytest.approx(33.45, abs=0.06) and path.wait_s[1] == pytest.approx(
        30
    )


def after_register(arguments):
    move = "movel(p[{},0,0.25,3.14,0,0],v=0.5)"
    lines = [f"write_output_integer_register({arguments})", move.format(-0.4)]
    lines += ["set_digital_out(0,True)", move.format(0.4), "set_digital_out(0,False)"]
    return "\n".join(["def main():", *lines, "end", ""])


@pytest.mark.parametrize("arguments", ["0, 5", "0, value=5", "value=5, address=0"])
def test_an_integer_register_selects_the_brush(program, arguments):
    assert program("a.script", after_register(arguments), **BRUSHES).brush[0] == 5


def test_a_register_whose_address_is_not_known_is_named_and_not_refused(program):
    path = program("a.script", after_register("read_input_integer_register(1), 7"))
    assert len(path.xyz) == 2 and "output_integer_register[?] 7" in said(path)
