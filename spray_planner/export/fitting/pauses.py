"""A program's moves take other times than the plan's, so its pauses are checked again."""

from dataclasses import replace

import numpy as np

from spray_planner.deposition.wetting import least_gap, wetting
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.export.fitting.joint_links import LINK_SHARE
from spray_planner.export.fitting.moves import MoveFit
from spray_planner.export.fitting.timeline import Timeline
from spray_planner.export.source import Source

_FLASH_SPARE_S = 0.5  # a real controller may be quicker than our model of it
_CHANGE_SLACK_S = 0.03


def with_waits(fit: MoveFit, timeline: Timeline, source: Source) -> MoveFit:
    """With the plan's waits, each as much longer as its flash-off needs."""
    wait_s, coat = timeline.wait_s[fit.ticks].round(2), timeline.coat[fit.ticks]
    fit, flashes_s = replace(fit, wait_s=wait_s), [c.flash_s for c in source.job.coats.values()]
    if not any(flashes_s):
        return fit
    # The time of a joint move is only a guess, so none is relied on to be slower than the arm can.
    motion, model = replace(fit, joint_s=LINK_SHARE * fit.joint_s).motion(), source.film_model
    area_m2, own = model.surface.area_m2 * model.surface.selected, coat[motion.place.astype(int)]
    dry_s, added_s, wait_s = np.full(len(area_m2), np.nan), 0.0, wait_s.copy()
    for number, flash_s in enumerate(flashes_s, 1):
        spraying = motion.spraying & (own == number)
        wet = wetting(model, motion.time_s, motion.poses, spraying, motion.brush).later(added_s)
        if (short_s := _FLASH_SPARE_S - least_gap(dry_s, wet.first_s, area_m2)[0]) > 0:
            start, short_s = int(np.argmax(coat == number)), np.ceil(10 * short_s) / 10
            sprayed = np.flatnonzero(fit.gun_open[:start]).max(initial=-1) + 1
            # The plan's own wait is where the gun points away.
            waits = np.flatnonzero(wait_s[sprayed:start]) + sprayed
            wait_s[waits[-1] if len(waits) else start] += short_s
            wet, added_s = wet.later(short_s), added_s + short_s
        dry_s = np.fmax(dry_s, wet.last_s + flash_s) if flash_s else dry_s
    return replace(fit, wait_s=wait_s)


def rushed_changes(fit: MoveFit, source: Source) -> list[Diagnostic]:
    """A warning if paint flows again before a brush that was set in a pause has settled."""
    motion, need_s = fit.motion(), source.job.gun.brush_change_time
    if motion.brush is None:
        return []
    set_at, spraying = np.flatnonzero(np.diff(motion.brush)) + 1, np.flatnonzero(motion.spraying)
    set_at = set_at[~motion.spraying[set_at] & (set_at < spraying[-1])]
    pause_s = motion.time_s[spraying[np.searchsorted(spraying, set_at)]] - motion.time_s[set_at]
    if pause_s.min(initial=np.inf) >= need_s - _CHANGE_SLACK_S:
        return []
    text = (
        f"The program leaves as little as {pause_s.min():.2f} s for a change of brush, which takes "
        f"{need_s:g} s. Plan with a longer gun.brush_change_time to make up for that."
    )
    where = Location.at(motion.poses[set_at[pause_s.argmin()], :3, 3])
    return [Diagnostic("export.brush_time", text, where)]
