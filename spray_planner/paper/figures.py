"""Figures 3 to 6 of the paper, drawn from our solutions."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from spray_planner.outputs.picture import png
from spray_planner.paper.appendix import LEG, LENGTH, SIDE, PaperResult, path_at
from spray_planner.paper.studies import Studies

PROFILES = {
    4: ("minimum variation, NP", "Minimum variation, standard formulation"),
    5: ("minimum variation", "Minimum variation, alternate formulation"),
    6: ("within time 26", "Minimum variation within time 26"),
}


def draw_figures(studies: Studies) -> dict[str, bytes]:
    """PNG files by name."""
    figures = {3: _path(studies.cone["constant speed"])}
    for number, (name, title) in PROFILES.items():
        printed = {e.quantity: e.paper for e in studies.entries if e.solution == name}
        solution = studies.cone[name]
        figures[number] = _profile(
            solution,
            f"Figure {number}. {title}\nvariation {solution.variation:.4f} "
            f"(the paper: {printed['variation']:.4f})",
        )
    return {f"figure_{number}.png": png(figure) for number, figure in figures.items()}


def _path(pieces: PaperResult) -> Figure:
    figure = Figure(figsize=(6, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.add_patch(Rectangle((0, 0), SIDE, SIDE, color="0.88", label="plate"))
    axes.plot(*path_at(np.linspace(0, LENGTH, 600))[0].T, label="path")
    axes.plot(*path_at(pieces.arc_length)[0].T, "k.", label="middles of the pieces")
    axes.annotate("start", (0, SIDE), (-6, 0), textcoords="offset points", ha="right", va="center")
    axes.set(aspect="equal", xlabel="x", ylabel="y", title="Figure 3. The path over the plate")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False)
    return figure


def _profile(solution: PaperResult, title: str) -> Figure:
    figure = Figure(figsize=(6, 4.8), layout="constrained")
    axes = figure.subplots()
    for leg in range(3):
        label = None if leg else "turns, off the plate"
        axes.axhspan(leg * LEG + SIDE, (leg + 1) * LEG, color="0.92", label=label)
    axes.stairs(solution.arc_length, np.r_[0, np.cumsum(solution.times)], baseline=None, lw=1.5)
    axes.set(xlabel="time", ylabel="distance along the path", ylim=(0, LENGTH), title=title)
    axes.legend(loc="lower right", frameon=False)
    return figure
