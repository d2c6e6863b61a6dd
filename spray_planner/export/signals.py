"""How a program works the gun and its brushes: by outputs, or in a paint robot's own words."""

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.export.languages import LANGUAGES, PAINT_LANGUAGES
from spray_planner.export.listing import Language
from spray_planner.export.names import checked_group, checked_signal
from spray_planner.job.schema import Job
from spray_planner.programs.brushes import off_brush


def gun_output(job: Job, format: str, given: str | None, warnings: list[Diagnostic]) -> str:
    usual = LANGUAGES[format].signal
    if (signal := given or job.program.gun_signal) is None:
        text = f"The gun is taken to be on {usual}. See --gun-signal."
        warnings.append(Diagnostic("export.signal", text, Location(key="program.gun_signal")))
    return checked_signal(signal or usual, format)


def brush_output(
    job: Job, format: str, given: str | None, gun: str, warnings: list[Diagnostic]
) -> str:
    """Empty for a job with no brushes."""
    if not job.brushes:
        text = "The job has no brushes, so --brush-signal is not used."
        warnings += [Diagnostic("input.unused", text)] * bool(given)
        return ""
    usual = LANGUAGES[format].brush_signal
    if (signal := given or job.program.brush_signal) is None:
        text = f"The brush's number is taken to go to {usual}. See --brush-signal."
        warnings.append(Diagnostic("export.signal", text, Location(key="program.brush_signal")))
    return checked_group(signal or usual, format, gun, max(job.brush_numbers))


def paint_language(
    job: Job, format: str, names_outputs: bool, warnings: list[Diagnostic]
) -> tuple[Language, int | None]:
    """The language, and the number that it gives a gun with no brushes."""
    if format not in PAINT_LANGUAGES or names_outputs:
        raise InputError(
            f"--paint-words is for --format {' and '.join(PAINT_LANGUAGES)}, and takes no "
            "--gun-signal or --brush-signal.",
            code="command.option",
        )
    text = (
        "The paint robot's own words are unverified: no controller or maker's simulator has "
        "loaded them. The controller must allow for the gun's delays, and hold the job's brushes."
    )
    lone = None if job.brushes else off_brush(job) + 1 if format == "rapid" else 1
    text += f" The job's gun is written as brush {lone}." * (lone is not None)
    if format == "rapid" and off_brush(job) != job.program.brush_off:
        text += (
            f" Brush {job.program.brush_off} is one of the job's, so SetBrush 0 shuts the gun. If "
            "the controller shuts it by another number, set program.brush_off."
        )
    warnings.append(Diagnostic("export.unverified", text))
    return PAINT_LANGUAGES[format], lone
