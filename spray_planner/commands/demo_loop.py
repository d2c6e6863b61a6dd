"""The demo's second half: two parts in a made-up booth, with the first one gauged between them."""

from __future__ import annotations

import argparse
from pathlib import Path

from spray_planner.commands import options, terminal
from spray_planner.examples import EXAMPLE_BOOTH

FOLDER = "learning"
_POINTS = 30


def show_learning(args: argparse.Namespace) -> None:
    """Both parts are painted through the nodes, by a simulated gun that only the booth knows."""
    from spray_planner.commands.simulate import paint_part
    from spray_planner.files.atomic import replace_files
    from spray_planner.job.load import load_job
    from spray_planner.learning.findings import findings
    from spray_planner.learning.gauge.choice import choose_points
    from spray_planner.learning.gauge.sheet import numbered_sheet
    from spray_planner.learning.learner import Gauging, TrialFiles, learn
    from spray_planner.learning.new_job import learned_job
    from spray_planner.learning.priors import Prior
    from spray_planner.learning.trial import TrialPart
    from spray_planner.outputs.picture import film_picture
    from spray_planner.planning.planner import Planner
    from spray_planner.simulation import booth

    job, out, made_up = options.load(args), Path(args.out, FOLDER), args.booth or EXAMPLE_BOOTH
    with terminal.show_progress() as progress:
        plan, first, _ = paint_part(job, args, out / "first", made_up, progress)
        model, counted = plan.film_model, plan.films.counted
        with progress.stage("learning"):
            trial = TrialPart.load(out / "first", job, Planner().booth(job))
            marked, sheet = numbered_sheet(
                job, trial, choose_points(trial, Prior.of(job, model), _POINTS)
            )
            read_um = booth.gauge_um(model.surface, first.film_um, marked.points, marked.normals)
            readings = booth.readings_text(marked.number, read_um)
            replace_files(
                out, {"points.csv": marked.text(), "points.html": sheet, "readings.csv": readings}
            )
            files = TrialFiles(out / "first", out / "readings.csv", out / "points.csv")
            learned, new = learn(job, [files], Gauging(), []), out / "learned.yaml"
            replace_files(out, learned_job(job, learned, args.job, new, options.overrides(args)))
        _, second, _ = paint_part(load_job(new), args, out / "second", made_up, progress)
        films = {"first part": first.film_um, "second part": second.film_um}
        masks = counted, plan.films.unjudged
        picture = film_picture(model, films, *masks, middle_um=plan.figures.mean_um)
        replace_files(out, {"film.png": picture})
    described = [booth.describe_film(job, model.surface, each, counted) for each in films.values()]
    print("\nReal paint is not so kind. The same job in a made-up booth:")
    print(f"  First part:  {described[0]}")
    print(f"  From {len(read_um)} readings on it:", *findings(learned.fit), sep="\n    ")
    print(f"  Second part: {described[1]}")
    print(f"\nWrote both plans, the gauge sheet, the learned job and film.png to {out}")
