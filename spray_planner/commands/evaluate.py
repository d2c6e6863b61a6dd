"""Give the film of a recorded motion or a robot program, beside what the plan would lay."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError, SprayPlannerError

if TYPE_CHECKING:
    from spray_planner.bags.motion import RecordedMotion
    from spray_planner.job.schema import Job
    from spray_planner.path.taught import TaughtPath
    from spray_planner.planning.results.plan import Plan
    from spray_planner.programs.blending import BlendedMotion
    from spray_planner.progress import Progress

FORMAT = 1


@dataclass(frozen=True)
class _Source:
    motion: RecordedMotion | BlendedMotion
    path: Callable[[], TaughtPath]
    warnings: Sequence[Diagnostic]
    topic: str | None = None
    urdf: str | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="MOTION", help="a bag, or a robot program")
    add("--job", type=Path, required=True, metavar="JOB", help="the job: part, gun and arm")
    add("--topic", help="the topic that holds the motion, where several could")
    add("--out", type=Path, metavar="DIR", help="a folder for evaluation.json and evaluation.png")
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job = options.load(args)
    if args.out:
        options.require_folder(args.out)
    with terminal.show_progress() as progress:
        from spray_planner.deposition.motion import lay_motion
        from spray_planner.outputs.process_tables import cost_rows
        from spray_planner.outputs.text import figures_table, text_table
        from spray_planner.planning.planner import Planner
        from spray_planner.planning.results.cost import PartCost, has_rates

        with progress.stage("reading the motion"):
            source = _read_program(args.bag, job) or _read_bag(args, job)
        motion, urdf = source.motion, source.urdf
        plan, failure = _try_to_plan(job, source, progress)
        film_model = plan.film_model if plan else Planner().booth(job, urdf).film_model
        film_um = lay_motion(film_model, motion.time_s, motion.poses, motion.spraying, motion.brush)
    if not film_um.any():
        raise failure or InputError(
            f"{source.topic or args.bag} never sprays the part.", code="path.misses_part"
        )
    # Without part.facing, the area is what the plan reaches, so that both rows cover the same.
    counted = plan.films.counted if plan else film_model.scene.counted(film_um)
    paint = film_model.paint_of(motion.time_s, motion.spraying, motion.brush)
    recorded = film_model.figures(film_um, time_s=motion.time_s[-1], paint=paint, counted=counted)
    figures, films = {"recorded": recorded}, {"recorded": film_um}
    if plan:
        figures |= {"plan": plan.figures, "constant_speed": plan.constant_speed}
        films["planned"] = plan.films.planned_um
    own_title = "recorded" if source.topic else "existing program"
    titles = {"recorded": own_title, "plan": "planned", "constant_speed": "constant speed"}
    rows = {titles[name]: each for name, each in figures.items()}
    print(figures_table(rows))
    if has_rates(job):
        print("\n" + text_table(cost_rows(job, rows)))
    own = plan.diagnostics if plan else film_model.part.warnings
    warnings = list(dict.fromkeys([*source.warnings, *own]))
    if args.out:
        from spray_planner.files.atomic import replace_files
        from spray_planner.outputs.picture import film_picture

        summary: dict[str, object] = {
            "format": FORMAT,
            "topic": source.topic,
        }
        summary["warnings"] = [warning.text for warning in warnings]
        summary["diagnostics"] = [warning.as_dict() for warning in warnings]
        summary |= {name: asdict(each) for name, each in figures.items()}
        if has_rates(job):
            summary["cost"] = {k: asdict(PartCost.of(job, each)) for k, each in figures.items()}
        text, picture = (
            json.dumps(summary, indent=2) + "\n",
            film_picture(film_model, films, counted, film_model.surface.in_margin),
        )
        replace_files(args.out, {"evaluation.json": text, "evaluation.png": picture})
        print(f"\nWrote evaluation.json, evaluation.png to {args.out}")
    for warning in warnings:
        terminal.warn(warning)
    if failure:
        raise failure.reworded(f"there is no plan to compare with: {failure.reason}")


def _read_program(file: Path, job: Job) -> _Source | None:
    from spray_planner.planning.inputs.path_file import file_frame, is_bag
    from spray_planner.planning.results.program_film import program_motion
    from spray_planner.programs.detect import language_of
    from spray_planner.programs.read import read_program

    if is_bag(file) or not file.is_file() or not language_of(file):
        return None
    path = read_program(file, job, file_frame(job))
    if (motion := program_motion(path, job)) is None:
        raise InputError(
            f"{file} does not give the gun's whole pose and its speed over the part on every "
            "move, so the film that it lays cannot be known.",
            code="program.untimed",
        )
    return _Source(motion, lambda: path, path.warnings)


def _read_bag(args: argparse.Namespace, job: Job) -> _Source:
    from spray_planner.bags.motion import sprayed_motion
    from spray_planner.bags.poses import robot_description
    from spray_planner.bags.read import open_bag
    from spray_planner.bags.recording import read_recording, source_topics, taught_path

    with open_bag(args.bag) as bag:
        # The job's own topic may be that of its taught path, in this bag or in another.
        own = "/" + (job.path.topic or "").lstrip("/")
        topic = args.topic or (own if own in source_topics(bag, timed=True) else None)
        job = job.model_copy(update={"path": job.path.model_copy(update={"topic": topic})})
        recording = read_recording(bag, job, timed=True, key="--topic")
        urdf = robot_description(bag)
    motion = sprayed_motion(recording, job.gun)
    return _Source(motion, lambda: taught_path(recording), motion.warnings, recording.topic, urdf)


def _try_to_plan(
    job: Job, source: _Source, progress: Progress
) -> tuple[Plan | None, SprayPlannerError | None]:
    """Plan the job's path, or where it has none, the motion's. A failure hides no figures."""
    from spray_planner.planning.planner import Planner

    try:
        path = None if job.path.file else source.path()
        return Planner().plan(job, path, urdf=source.urdf, progress=progress), None
    except SprayPlannerError as error:
        return None, error
