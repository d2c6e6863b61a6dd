"""Write a plan as a program, read that back, and tighten the fit until it lays the plan's film."""

import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures
from spray_planner.deposition.motion import lay_motion
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import gathering
from spray_planner.export import header
from spray_planner.export.compose import Composer
from spray_planner.export.destination import Destination
from spray_planner.export.fitting.clearance import Access, access
from spray_planner.export.fitting.fitter import Fitter
from spray_planner.export.fitting.moves import MoveFit
from spray_planner.export.fitting.pauses import rushed_changes, with_waits
from spray_planner.export.fitting.speeds import paced
from spray_planner.export.fitting.timeline import timeline_of
from spray_planner.export.listing import Listing
from spray_planner.export.source import Source
from spray_planner.files.atomic import replace_files
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.planning.results.program_film import program_film
from spray_planner.programs.blending import blended
from spray_planner.programs.brushes import off_brush
from spray_planner.programs.read import read_program
from spray_planner.progress import Progress

SPEED_COUNTS = 10, 16, 16, 20, 20, 24, 24, 24, 24, 24
"""The size of the table of speeds in each fit, which is closer than the one before."""
CV_SHARE, CV_SLACK, MEAN_SHARE, WINDOW_SHARE = 0.1, 0.003, 0.01, 0.03
_MARGIN = 0.7  # of those, as a real controller adds errors of its own


@dataclass(frozen=True)
class Export:
    files: dict[str, str]
    figures: FilmFigures
    """Of the film that the files lay when they are read back and run as `blended` has it."""
    listing: Listing
    warnings: list[Diagnostic]


def export(source: Source, to: Destination, progress: Progress) -> Export:
    with gathering(*header.verdict_warnings(source.verdict), *to.warnings) as warnings:
        timeline = timeline_of(source, to.language, to.controller)
        ways = [
            access(source, timeline, to.controller, tick) for tick in (0, len(timeline.time_s) - 1)
        ]
        warnings += to.endless_turns(*(way.route[:1] for way in ways))
        fitter, model = Fitter(source, timeline, to.language, to.controller), source.film_model
        sprays = np.searchsorted(timeline.edges_s, timeline.time_s + 1e-5) % 2 == 1
        poses = source.at(timeline.time_s)[0]
        wanted_um = lay_motion(model, timeline.time_s, poses, sprays, timeline.brush)
        weight = source.counted * model.surface.area_m2 / model.surface.relative**2
        best: tuple[float, Export, MoveFit] | None = None
        for done, count in enumerate(SPEED_COUNTS):
            with progress.stage(f"fitting moves, round {done + 1}"):
                pace = partial(paced, count=count, model=model, wanted_um=wanted_um, weight=weight)
                fit = with_waits(fitter.fit(pace), timeline, source)
                listing = _listing(source, to, fit, timeline.coat[fit.ticks], ways, warnings)
                files = to.language.write(listing)
                laid = replace(_film_of(source, to, listing, files), time_s=fit.motion().time_s[-1])
            miss = film_miss(laid, source.figures, source.job.film.judges_places)
            if best is None or miss < best[0]:
                best = miss, Export(files, laid, listing, warnings), fit
            if miss <= _MARGIN:
                break
            fitter.refine(fit)
    assert best
    warnings += rushed_changes(best[2], source)
    if best[0] > 1:
        text = (
            "The program's film differs from the plan's by more than a tenth of its cv, 1% of its "
            "mean, or 3% of that at its thinnest or thickest. Judge it by its own figures."
        )
        warnings.append(Diagnostic("export.film", text))
    return best[1]


def film_miss(laid: FilmFigures, planned: FilmFigures, has_window: bool) -> float:
    """How far the film is from the plan's: 1 is as far as it should be."""
    cv_miss = abs(laid.cv - planned.cv) / max(CV_SHARE * planned.cv, CV_SLACK)
    wider_um = max(planned.min_um - laid.min_um, laid.max_um - planned.max_um) * has_window
    mean_miss = abs(laid.mean_um / planned.mean_um - 1) / MEAN_SHARE
    return max(cv_miss, mean_miss, wider_um / planned.mean_um / WINDOW_SHARE)


def _listing(
    source: Source,
    to: Destination,
    fit: MoveFit,
    coat: Array,
    ways: list[Access],
    warnings: list[Diagnostic],
) -> Listing:
    job, controller = source.job, to.controller
    composer, program = Composer(source, to.language, controller), job.program
    remarks = [
        f"Part {job.part.mesh.name}",
        *header.verdict_remarks(source.verdict),
        *(each.text for each in warnings if each.code.startswith(("collision.", "export.axes"))),
        *header.process_remarks(job, to),
        "Run it dry and slowly first",
    ]
    if controller:
        remarks.append("Start with the arm at home")
        remarks += header.pendant_check(controller, to.language, ways[0].route[-1])
    first_brush = to.lone_brush if fit.brush is None else int(fit.brush[0])
    return Listing(
        to.name,
        header.stamp(source, to.name),
        remarks,
        to.signal,
        controller.nozzle_on_flange if controller else None,
        composer.frame,
        to.external,
        composer.sections(fit, coat, *ways),
        {True: job.gun.open_delay, False: job.gun.close_delay},
        fit.acceleration_m_s2,
        (program.user_frame, program.position_register) if program.user_frame else None,
        to.brush_signal,
        first_brush,
        off_brush(job),
    )


def _film_of(
    source: Source, to: Destination, listing: Listing, files: dict[str, str]
) -> FilmFigures:
    job = source.job
    path = job.path.model_copy(update={"frame": None, "unit": None, "on_surface": False})
    axes = to.external.numbers or None
    program = ProgramSettings(
        gun_signal=to.signal,
        brush_signal=to.brush_signal or None,
        brush_off=job.program.brush_off,
        external_axes=axes,
    )
    at_once = {"open_delay": 0.0, "close_delay": 0.0} if to.language.paint_words else {}
    gun = job.gun.model_copy(update=at_once)
    # An export sets each brush by its number, whatever a taught program does.
    brushes = {k: each.model_copy(update={"output_value": None}) for k, each in job.brushes.items()}
    job = job.model_copy(update={"path": path, "program": program, "gun": gun, "brushes": brushes})
    with tempfile.TemporaryDirectory() as folder:
        replace_files(folder, files)
        line = read_program(Path(folder, next(iter(files))), job, np.eye(4), places_all=True).line
    assert line is not None
    motion = blended(line, listing.acceleration_m_s2)
    return program_film(motion, source.film_model, source.counted).figures
