"""Draw docs/images/strokes.png from a fresh plan of the bundled sheet-metal cover."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from PIL import Image

from spray_planner import Planner, load_job
from spray_planner.examples import EXAMPLES

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/strokes.png"
OPEN, SHUT = "#c2410c", "#64748b"

if __name__ == "__main__":
    plan = Planner().plan(load_job(EXAMPLES["cover"]))
    tool, part = plan.tool, plan.film_model.part
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    view = figure.add_subplot(1, 2, 1, projection="3d", computed_zorder=False)
    speed = figure.add_subplot(1, 2, 2)

    shade = 0.78 + 0.14 * np.abs(part.area_vectors @ [1, 0.4, 0.7] / part.face_areas_m2)
    order = np.argsort(-part.vertices[part.faces].mean(axis=1) @ [1, 0.1, -0.1])
    skin = part.vertices[part.faces[order]]
    view.add_collection(Poly3DCollection(skin, facecolors=np.outer(shade[order], [0.93, 0.97, 1])))
    view.plot(*tool.xyz.T, color=SHUT, linewidth=0.6, linestyle=(0, (3, 2)))
    speed.plot(tool.time_s, tool.speed_m_s, color=SHUT, linewidth=0.6)
    for burst in plan.bursts:
        at = (tool.time_s >= burst.start_s) & (tool.time_s <= burst.end_s)
        view.plot(*tool.xyz[at].T, color=OPEN, linewidth=2.4)
        badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": OPEN}
        view.text(*tool.xyz[at][0], burst.stroke, ha="center", va="center", size=8, bbox=badge)
        speed.fill_between(tool.time_s[at], tool.speed_m_s[at], color=OPEN, alpha=0.75, linewidth=0)
        speed.text(tool.time_s[at].mean(), 0.03, burst.stroke, ha="center", color="white", size=9)

    everything = np.vstack([tool.xyz, part.vertices])
    view.auto_scale_xyz(*everything.T)
    view.set_box_aspect(np.ptp(everything, axis=0), zoom=1.25)
    view.view_init(16, -152)
    view.set_axis_off()
    figures = plan.figures
    speed.set(
        xlabel="time, s", ylabel="nozzle speed, m/s", xlim=(0, figures.time_s), ylim=(0, None)
    )
    speed.set_title(f"{figures.mean_um:.0f} ± {figures.std_um:.1f} µm. The gun is open where red.")
    speed.spines[["top", "right"]].set_visible(False)
    figure.savefig(image := io.BytesIO(), format="png", dpi=100)
    Image.open(image).convert("RGB").quantize().save(PICTURE, optimize=True)
