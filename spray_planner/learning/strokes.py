"""Keep a trial part's strokes for the next part: what was learned holds best for those."""

from typing import Any

from spray_planner.job.schema import Job
from spray_planner.learning.learner import Learned
from spray_planner.planning.coats.paths import has_own_path

# Timing cannot make up for paint that lands beside the aim. So much does, and no more is needed.
_TRIM_M, _TRIM_DEG = 0.01, 3.0
_WORTH_TRIMMING = 0.015
_KEPT_WITHIN = {"tolerance": 0.002, "tolerance_deg": 1.0}


def keeping_keys(job: Job, learned: Learned) -> dict[str, Any]:
    """The job's keys that must change for the table of its poses to be followed."""
    path, (shift_m, tilt_deg) = job.path, _trim(job, learned)
    wanted: dict[str, Any] = {"generate": False, "on_surface": False}
    wanted |= {"max_shift": shift_m, "max_tilt_deg": tilt_deg}
    wanted |= {"keep_roll": learned.holds_roll, "decimal": path.decimal and "point"}
    if job.limits.max_points is None:  # few points need the room
        wanted |= {key: min(most, getattr(path, key)) for key, most in _KEPT_WITHIN.items()}
    changes = {f"path.{key}": each for key, each in wanted.items() if each != getattr(path, key)}
    changes |= {f"coats.{name}.path": None for name, c in job.coats.items() if has_own_path(c)}
    shop = learned.first.summary.get("shop_limits") or {}
    # The table's gun column has the run-ups already.
    for key in ("spray_speed_ratio", "min_burst"):
        if shop.get(key) and getattr(job.limits, key) is None:
            changes[f"limits.{key}"] = shop[key]
    return changes


def describe_kept(job: Job, learned: Learned) -> str:
    shift_m, tilt_deg = _trim(job, learned)
    if learned.first.on_jobs_path or not (shift_m or tilt_deg):
        return "The new job keeps this part's strokes, and times them again."
    return (
        f"The new job keeps this part's strokes, and may trim them by {1e3 * shift_m:g} mm and "
        f"{tilt_deg:g}°: path.max_shift and path.max_tilt_deg."
    )


def _trim(job: Job, learned: Learned) -> tuple[float, float]:
    """In m and degrees. Only a job that lets the planner move its path gets any."""
    path = job.path
    if learned.fit.over_area.uneven < _WORTH_TRIMMING:
        return 0.0, 0.0
    if path.max_shift or path.max_tilt_deg:
        return min(_TRIM_M, path.max_shift), min(_TRIM_DEG, path.max_tilt_deg)
    own = path.is_generated and not path.pins_generated
    return (_TRIM_M, _TRIM_DEG) if own else (0.0, 0.0)
