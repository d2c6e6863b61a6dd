"""The paper's own formulation: the times on fixed pieces of the path, by an LP or a QP."""

from collections.abc import Callable

from spray_planner.arrays import Array
from spray_planner.paper.appendix import LENGTH, MEAN_FILM, PIECES, PaperResult, centres, path_at
from spray_planner.paper.models import Model
from spray_planner.timing import ideal


def constant_speed(model: Model, cells: Array) -> PaperResult:
    return _solve(model, cells, lambda _, growth: ideal.constant_speed(growth, MEAN_FILM))


def minimum_time(model: Model, cells: Array) -> PaperResult:
    return _solve(model, cells, lambda _, growth: ideal.minimum_time_lp(growth, MEAN_FILM))


def minimum_variation(model: Model, cells: Array, max_time: float | None = None) -> PaperResult:
    return _solve(
        model,
        cells,
        lambda gram, growth: ideal.minimum_variation(gram, growth, MEAN_FILM, max_time),
    )


def _solve(model: Model, cells: Array, timing: Callable[[Array, Array], Array]) -> PaperResult:
    arc_length = centres(LENGTH, PIECES)
    gram, growth = model.matrices(path_at(arc_length)[0], cells)
    times = timing(gram, growth)
    return PaperResult(arc_length, times, float(times @ gram @ times - (growth @ times) ** 2))
