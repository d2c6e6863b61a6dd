"""Write a plan as a program, read that back, and tighten the fit until it lays the plan's film."""

import re
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from spray_planner import __version__
from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.export.axes import Axes
from spray_planner.export.clearance import access, fault_of
from spray_planner.export.fit import Fitter, MoveFit
from spray_planner.export.languages import LANGUAGES
from spray_planner.export.listing import APPROACH_M_S, Language, Listing, Target
from spray_planner.export.source import Source
from spray_planner.export.verdict import verdict_remarks, verdict_warnings
from spray_planner.files.atomic import replace_files
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.planning.results.program_film import program_film
from spray_planner.programs.blending import blended
from spray_planner.programs.read import controller_link, read_program
from spray_planner.progress import Progress

TOLERANCES_M = 0.006, 0.004, 0.0025, 0.0015, 0.001, 0.0005, 0.00025
CV_SHARE, CV_SLACK, MEAN_SHARE = 0.1, 0.003, 0.01
_MARGIN = 0.7  # of those, as a real controller adds errors of its own
_FLANGE = "tool0"


@dataclass(frozen=True)
class Export:
    files: dict[str, str]
    figures: FilmFigures
    """Of the film that the files lay when they are read back and run as `blended` has it."""
    moves: int
    warnings: list[Diagnostic]


class Exporter:
    def __init__(self, source: Source, language: str, name: str, signal: str | None) -> None:
        self._source, self._name, self._warnings = source, name, list[Diagnostic]()
        self._warnings += verdict_warnings(source.verdict)
        self._language = LANGUAGES[language]
        self._signal = self._checked_signal(signal or source.job.program.gun_signal, language)
        self._axes = axes = Axes(source.cell.arm) if source.cell else None
        if axes and len(axes.external) and not self._language.external_axes:
            raise InputError(
                f"{language} has no external axes, and this plan moves one.", code="export.axes"
            )
        self._turns = bool(axes and axes.arm.moves_part.any())
        self._tool = self._nozzle_on_flange()

    def export(self, progress: Progress) -> Export:
        source, axes = self._source, self._axes
        fitter = Fitter(source, self._language, axes.external if axes else np.empty(0, int))
        self._ends = [access(source, axes, each) for each in source.motion.time_s[[0, -1]]]
        best: tuple[float, Export] | None = None
        speed_factor = 1.0
        for tolerance_m in TOLERANCES_M:
            with progress.stage(f"fitting moves within {1e3 * tolerance_m:g} mm"):
                fit = fitter.fit(tolerance_m, speed_factor)
                if fault := fault_of(fit, source, axes):
                    continue
                files = self._language.write(self._listing(fit))
                laid = self._film_of(files)
            miss = film_miss(laid, source.figures)
            if best is None or miss < best[0]:
                best = miss, Export(files, laid, len(fit.time_s) - 1, self._warnings)
            if miss <= _MARGIN:
                break
            # What corners cost in time thickens the coat, and the other moves make up for it.
            speed_factor = np.clip(speed_factor * laid.mean_um / source.figures.mean_um, 0.9, 1.1)
        if best is None:
            raise InfeasibleError(
                f"the plan cannot be run as blended moves: {fault}.", code="export.moves"
            )
        if best[0] > 1:
            self._warnings.append(
                Diagnostic(
                    "export.film",
                    "The program's film differs from the plan's by more than a tenth of its cv, "
                    "or 1% of its mean. Judge it by its own figures.",
                )
            )
        return best[1]

    def _checked_signal(self, given: str | None, language: str) -> str:
        own: Language = self._language
        if given is None:
            self._warnings.append(
                Diagnostic(
                    "export.signal",
                    f"The gun is taken to be on {own.signal}. See --gun-signal.",
                    Location(key="program.gun_signal"),
                )
            )
            return own.signal
        signal = own.numbered_signal.format(given) if given.isdecimal() else given
        if not re.fullmatch(own.signal_form, signal, re.I | re.A) or signal in ("brush", "none"):
            raise InputError(
                f"'{given}' is no digital output in {language}. Name one with --gun-signal, as in "
                f"{own.signal}.",
                code="export.signal",
            )
        return signal

    def _nozzle_on_flange(self) -> Array | None:
        if self._axes is None:
            self._warnings.append(
                Diagnostic(
                    "collision.unchecked",
                    "The job has no robot, so the program uses the controller's own tool, has no "
                    "postures, and is not checked for the arm's reach or collisions.",
                )
            )
            return None
        arm = self._axes.arm
        flange = arm.tool_link
        if _FLANGE in arm.tree.rest and not arm.tree.between(_FLANGE, arm.tool_link):
            flange = _FLANGE
        else:
            self._warnings.append(
                Diagnostic("export.flange", f"{flange} is taken as the controller's flange frame.")
            )
        q = arm.home[None]
        return np.linalg.inv(arm.link_poses(flange, q, arm.part_link)[0]) @ arm.nozzle_poses(q)[0]

    def _targets(self, poses: Array, q: Array, *each: Array | list) -> list[Target]:
        if self._axes is None:
            return [Target(pose, None, *rest) for pose, *rest in zip(poses, *each, strict=True)]
        arm = self._axes.arm
        if self._language.in_cell or not self._turns:
            poses = arm.link_poses(arm.part_link, q, controller_link(arm)) @ poses
        return [Target(*row) for row in zip(poses, self._axes.postures(q), *each, strict=True)]

    def _listing(self, fit: MoveFit) -> Listing:
        source, axes, line = self._source, self._axes, fit.line
        job, (way_in, way_out) = source.job, self._ends
        is_open = np.r_[False, line.gun_at(np.arange(len(line.poses)) + 0.5)]
        gun = [None if a == b else bool(b) for a, b in pairwise(is_open)]
        speed = np.r_[APPROACH_M_S, line.speed_m_s]
        start, *work = self._targets(line.poses, fit.q, speed, line.blend_m, [None, *gun[1:]])
        before, after = (
            self._targets(way.pose[None], way.route[-1:], [APPROACH_M_S])[0] for way in self._ends
        )
        return Listing(
            name=self._name,
            remarks=[
                f"Plan {source.identity}",
                f"spray_planner {__version__}",
                f"Part {job.part.mesh.name}",
                *verdict_remarks(source.verdict),
                "Run it dry and slowly first",
                *(["Start with the arm at home"] if axes else []),
            ],
            signal=self._signal,
            tool=self._tool,
            table=job.program.mechanical_unit if self._turns else None,
            route_in=axes.postures(way_in.route) if axes else [],
            approach=[start] if axes else [before, start],
            opens_at_start=bool(gun[0]),
            work=work,
            retreat=after,
            route_out=axes.postures(way_out.route[-2::-1]) if axes else [],
            delays_s={True: job.gun.open_delay, False: job.gun.close_delay},
            acceleration_m_s2=job.limits.max_acceleration,
        )

    def _film_of(self, files: dict[str, str]) -> FilmFigures:
        job = self._source.job
        path = job.path.model_copy(update={"frame": None, "unit": None, "on_surface": False})
        job = job.model_copy(
            update={"path": path, "program": ProgramSettings(gun_signal=self._signal)}
        )
        with tempfile.TemporaryDirectory() as folder:
            replace_files(folder, files)
            line = read_program(Path(folder, next(iter(files))), job, np.eye(4)).line
        assert line is not None
        motion = blended(line, job.limits.max_acceleration)
        return program_film(motion, self._source.film_model, self._source.counted).figures


def film_miss(laid: FilmFigures, planned: FilmFigures) -> float:
    """How far the film is from the plan's: 1 is as far as it should be."""
    cv_miss = abs(laid.cv - planned.cv) / max(CV_SHARE * planned.cv, CV_SLACK)
    return max(cv_miss, abs(laid.mean_um / planned.mean_um - 1) / MEAN_SHARE)
