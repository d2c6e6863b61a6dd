"""The numbered gauge points of a plan, and the sheet that an operator takes to the part."""

import base64
from pathlib import Path

import numpy as np

from spray_planner import __version__
from spray_planner.job.schema import Job
from spray_planner.learning.gauge.choice import Choice
from spray_planner.learning.gauge.points import GaugePoints
from spray_planner.learning.gauge.views import view_picture, views_of
from spray_planner.learning.trial import TrialPart
from spray_planner.outputs.pages import page_template
from spray_planner.path.placing import base_frame, part_pose

TEMPLATE = Path(__file__).with_name("sheet.html")


def numbered_sheet(job: Job, trial: TrialPart, choice: Choice) -> tuple[GaugePoints, str]:
    """The points, numbered view by view, and the sheet's HTML, which escapes all text."""
    scene, places = trial.film_model.scene, choice.places
    turn = part_pose(job)[:3, :3]
    views = views_of(scene, turn, places.points, places.normals)
    order = np.concatenate([view.shown for view in views])
    number, sections = np.argsort(order) + 1, []
    for view in views:
        points, numbers = places.points[view.shown], number[view.shown]
        picture = base64.b64encode(view_picture(scene, view, points, numbers)).decode()
        flat_mm = 2e3 * choice.flat_m[view.shown]
        if view.square:
            words = ["across {:.0f}, up {:.0f}".format(*each) for each in view.place_mm(points)]
        else:
            from_corner_mm = 1e3 * (points @ turn - (scene.part.vertices @ turn).min(axis=0))
            words = ["x {:.0f}, y {:.0f}, z {:.0f}".format(*each) for each in from_corner_mm]
        rows = zip(numbers, words, flat_mm, strict=True)
        sections.append((view.title, picture, list(rows)))
    html = page_template(TEMPLATE).render(
        job=job,
        identity=trial.summary.get("identity", ""),
        frame=base_frame(job),
        count=len(order),
        sections=sections,
        warnings=choice.warnings,
        version=__version__,
    )
    taken = places.take(order)
    return GaugePoints(number[order], taken.points, taken.normals, taken.film_um), html
