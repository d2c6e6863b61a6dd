"""Seeded runs with faults in the joint states, the arm, the valve, the clock and the planner.

python test/service/campaign.py RUNS [FIRST_SEED]

From the seed AIMED on, the faults fall where chance seldom puts them: at a run's start and end, and
as the gun switches.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

import numpy as np
from injected_faults import FaultyDriver, faults_for
from rig import Rig
from scipy.spatial import cKDTree

from spray_planner.execution.gun.schedule import stroke_times_s
from spray_planner.trajectory.check import require_runnable

AWAY_RAD = 0.05  # the default max_tracking_error
SENSOR_S = 0.06  # by then even the slowest has shown a change
BATCH = 100
AIMED = 1_000_000


class Inspector:
    """Plays the faults, and holds each command and the gun to the true arm."""

    def __init__(self, rig):
        self.rig, self.checked, self.faults = rig, 0, {}
        joints = rig.plan.joints
        self.path = cKDTree(joints.sample(np.arange(0, joints.duration_s, 0.002))[0])

    def __call__(self):
        rig = self.rig
        for fault, due_s in list(self.faults.items()):
            if rig.now_s() >= due_s - 1e-6 and (rig.awake or fault.__name__ != "stop"):
                wait_s = next(fault, None)
                self.faults[fault] = rig.now_s() + (wait_s or 0)
                if wait_s is None:
                    del self.faults[fault]
        if rig.gun and rig.awake:
            assert rig.state.phase == "running", "the gun is open after the end"
            assert self.path.query(rig.cell.position)[0] < AWAY_RAD, "the gun is open off the path"
        for command, stamp_s, now_s, position, velocity in rig.sent[self.checked :]:
            if len(command.time_s) > 1:
                require_runnable(command, rig.arm, rig.job.limits, at_rest=False)
            assert stamp_s == 0 or abs(stamp_s - now_s) < 1e-6, "a command is back-dated"
            # Until its first point the arm goes on at its speed, or as the limits let that change.
            lead_s = command.time_s[0]
            room = AWAY_RAD + rig.arm.max_acceleration * lead_s**2 / 2
            away = np.abs(command.position[0] - position - velocity * lead_s)
            assert (away < room).all(), f"a command starts {away.max():.3f} from the arm"
        self.checked = len(rig.sent)


def out_of_specification(film_um, plan):
    """What docs/runs.md promises of a success, worked out without the code under test."""
    counted, wanted = plan.films.counted, plan.job.film
    film, planned = film_um[counted], plan.films.planned_um[counted]
    area = plan.film_model.surface.area_m2[counted]
    mean = np.average(film, weights=area)
    std = np.sqrt(np.average((film - mean) ** 2, weights=area))
    missed = {
        "mean": abs(mean / wanted.target_um - 1) > 0.05,
        "cv": std > (2 * plan.figures.cv + 0.05) * mean,
        "spot": (abs(film - planned) > 0.5 * np.maximum(planned, plan.figures.mean_um)).any(),
        "min_um": film_um[plan.films.coatable].min() < 0.98 * (wanted.min_um or 0),
        "max_um": film.max() > 1.02 * (wanted.max_um or np.inf),
    }
    return [name for name, is_missed in missed.items() if is_missed]


def hold_to_the_true_film(rig):
    """Returns whether that is in specification, and the error of a mean that is not uncertain."""
    record, film_um, counted = rig.record, rig.laid()[1], rig.plan.films.counted
    missed = out_of_specification(film_um, rig.plan)
    assert not (record.success and missed), f"success, but the true film misses {missed}"
    true_um = np.average(film_um[counted], weights=rig.plan.film_model.surface.area_m2[counted])
    mean_um = record.film.mean_um if record.film else 0.0
    if record.uncertain:
        return not missed, 0.0
    assert abs(mean_um - true_um) <= 0.03 * true_um + 1e-9, f"{mean_um:.4g}, truly {true_um:.4g}"
    return not missed, abs(mean_um / true_um - 1) if true_um > 1e-6 else 0.0


def critical_time_s(rig, random):
    """From now, in a run that has just started."""
    command = rig.cycle.supervisor.run.command
    moments_s = [0.1, 0.1, *stroke_times_s(command).ravel() - 0.04, command.duration_s]
    return max(random.choice(moments_s) + random.normal(0, random.choice([0.015, 0.1])), 0.0)


def paint_one_part(seed):
    """Returns a tally of what happened, and the worst error of a mean that was not uncertain."""
    random = np.random.default_rng(seed)
    answers = random.random() < 0.5
    rig = Rig(
        answers,
        preempts=not answers or random.random() < 0.7,
        reports=[False, True, "fanuc"][random.integers(3)],
        node=random.random() < 0.6,
        sensor_s=[None, None, None, 0, 0.01, 0.05][random.integers(6)],
        plate=random.choice(["narrow", "long"]),
        pause_timeout=4.0,
    )
    rig.each_step = inspector = Inspector(rig)
    rig.wait(0.7)
    tally, worst = Counter(), 0.0
    for attempt in range(3):
        part = rig.running.keeper.workpiece
        if (part and part.complete) or (not part and rig.laid()[1].any() and attempt):
            break
        rig.driver = FaultyDriver(random, rig.now_s() - (0.5 if attempt else 0))
        if seed >= AIMED:
            rig.driver.aim(lambda: rig.now_s() - 0.3, share=0.4)
        if rig.start("resume" if part else "paint"):
            tally["refused"] += 1
            continue
        span_s = rig.sent[-1][0].duration_s
        chosen = random.choice(faults_for(rig), random.choice(3, p=[0.25, 0.55, 0.2]), False)
        if seed >= AIMED:
            rig.driver.aim(lambda: rig.now_s() + critical_time_s(rig, random), share=0.5)
        for fault in chosen:
            wait_s = critical_time_s(rig, random) if seed >= AIMED else random.uniform(0, span_s)
            inspector.faults[fault(rig, random)] = rig.now_s() + wait_s
        killed = random.random() < 0.06
        if killed:
            rig.wait(random.uniform(0, span_s))
            killed = not rig.answer
        tally["faulted"] += bool(len(chosen) or rig.driver.faults or killed)
        if killed:
            rig.kill()
            rig.launch(replan=random.random() < 0.5)
            rig.until(lambda: not inspector.faults and not rig.cell.controller.running)
            rig.wait(1.0)
            tally["killed"] += 1
            continue
        outcome = rig.finish()
        if rig.cell.valve.stuck_open_s > rig.answered_s - SENSOR_S:
            tally["sprayed after the record"] += 1  # for which the next record has to answer
            good, error = False, 0.0
        else:
            good, error = hold_to_the_true_film(rig)
        tally.update([outcome] + ["uncertain"] * rig.record.uncertain)
        tally["good, but no success"] += good and outcome != "finished"
        worst = max(worst, error)
        rig.until(lambda: not inspector.faults and rig.awake)
        rig.wait(0.1)
        assert not rig.gun
        if random.random() < 0.2:
            rig.service.close()
            rig.launch(replan=random.random() < 0.5)
            rig.wait(0.7)
    rig.until(lambda: rig.cell.valve.idle, most_s=3)
    rig.service.close()
    return tally, worst


def _attempt(seed):
    try:
        return paint_one_part(seed)
    except Exception as error:
        print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
        return Counter(["BROKEN", "faulted"]), 0.0


if __name__ == "__main__":
    runs, seeds = int(sys.argv[1]), count(int(sys.argv[2]) if sys.argv[2:] else 0)
    total, worst = Counter(), 0.0
    with ProcessPoolExecutor() as pool:
        while total["faulted"] < runs:
            for tally, error in pool.map(_attempt, islice(seeds, BATCH), chunksize=5):
                total, worst = total + tally + Counter(["parts"]), max(worst, error)
    print(dict(total.most_common()), f"worst error of a sure mean: {worst:.1%}", sep="\n")
    sys.exit("BROKEN" in total)
