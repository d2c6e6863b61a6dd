"""The production cycle wired to a simulated cell without ROS, through joint states that can lie."""

import heapq
import tempfile
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import trimesh

from spray_planner import Planner, TaughtPath, load_job
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.execution.commands.command import prepare_command
from spray_planner.execution.commands.task import RunTask, task_motion
from spray_planner.execution.cycle import Cycle, Workpiece
from spray_planner.execution.link import Answer, Reference
from spray_planner.execution.measured import ExpectedFilm, measured_film
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.feed import StateFeed
from spray_planner.simulation.cell import SimulatedCell
from spray_planner.simulation.controller import Point, Request
from spray_planner.simulation.film import laid_film
from spray_planner.simulation.valve import SimulatedValve

PERIOD_S = 0.01
_FOLDER = tempfile.TemporaryDirectory()


@cache
def short_plan():
    """Two strokes over a plate under the example's arm, in about three seconds, and its cell."""
    trimesh.creation.box([0.2, 0.5, 0.01]).export(Path(_FOLDER.name, "plate.stl"))
    settings = {
        "part.mesh": Path(_FOLDER.name, "plate.stl"),
        "part.scale": 1,
        "part.pose.xyz": [1.175, 0, 0.395],
        "part.sample_spacing": 0.008,
        "gun.flow_ml_min": 500,
        "gun.open_delay": 0.05,
        "gun.close_delay": 0.03,
        "film.min_um": None,
        "film.max_um": None,
    }
    job = load_job(EXAMPLE_JOB, settings)
    y = np.linspace(-0.45, 0.45, 10)
    xyz = np.array([(1.1 + 0.15 * k, each, 0.65) for k in (0, 1) for each in y[:: (-1) ** k]])
    gun = np.tile(np.r_[False, np.ones(7, bool), False, False], 2)
    path = TaughtPath(xyz, np.tile([0.5**0.5, 0.5**0.5, 0, 0], (len(xyz), 1)), gun)
    planner = Planner()
    return planner.plan(job, path), planner.cell(job)


class Rig:
    """`driver(stamp_s, position, velocity)` gives what is published: (delay_s, *message) tuples."""

    def __init__(self, answers=False, preempts=True, reports=False, **settings):
        self.plan, self.booth = short_plan()
        self.arm, self.job = self.booth.arm, self.plan.job
        self.settings = RunSettings(**settings)
        self.answers, self.preempts, self.reports, self.pending = answers, preempts, reports, False
        self.cell = SimulatedCell(self.arm, SimulatedValve(0.05, 0.03), 0.02, 100.0)
        self.place(self.plan.joints.position[0] + [0.15, 0, 0, 0, 0, 0])
        self.cycle = Cycle(self, self._set_gun, StateFeed(self.now_s), self.now_s)
        self.supervisor = self.cycle.supervisor
        self.cycle.feed.watch(self.arm)
        self.cycle.feed.latency.clock = self.settings.driver_clock
        self.driver = lambda *message: [(0.0, *message)]
        self.each_step = lambda: None
        self.gun, self.cancels, self.sent, self.state = False, 0, [], None
        self._queue, self._order, self._goal, self._steps = [], count(), False, 0

    def place(self, position):
        self.cell.position = np.array(position)
        self.cell.controller.hold(self.cell.position)

    def now_s(self):
        return self.cell.time_s

    def send(self, trajectory, stamp_s=0.0):
        t = trajectory
        self.sent.append(
            (trajectory, stamp_s, self.now_s(), self.cell.position, self.cell.velocity)
        )
        points = list(map(Point, t.time_s, t.position, t.velocity, t.acceleration))
        assert self.cell.follow(Request(t.names, points, stamp_s)) is None
        self._goal = self.answers

    def cancel(self):
        self.cancels += 1
        if self.answers:
            self.cell.controller.hold(self.cell.position)
            self._goal = False

    def reference(self, _):
        controller, now_s = self.cell.controller, self.now_s()
        if self.reports:
            return Reference(now_s, controller.time_s, controller.position, now_s)
        return None

    def step(self):
        cell = self.cell
        cell.advance_to(cell.time_s + PERIOD_S)
        for delay_s, *message in self.driver(cell.time_s, cell.position, cell.velocity):
            heapq.heappush(self._queue, (cell.time_s + delay_s, next(self._order), message))
        self.state = None
        while self._queue and self._queue[0][0] <= cell.time_s + 1e-9:
            stamp_s, position, velocity = heapq.heappop(self._queue)[2]
            self.state = self.cycle.read(stamp_s, self.arm.names, position, velocity) or self.state
        self.supervisor.switch_gun(self.cycle.feed.age_s + PERIOD_S / 2)
        if self._goal and not cell.controller.running:
            self._goal = False
            self.supervisor.hear(Answer("succeeded"))
        self._steps += 1
        if self._steps % 5 == 0:
            self.cycle.tick()
        self.each_step()

    def until(self, done, most_s=60):
        end_s = self.now_s() + most_s
        while not done():
            assert self.now_s() < end_s, (self.supervisor.phase, self.supervisor.error)
            self.step()

    def wait(self, duration_s):
        end_s = self.now_s() + duration_s
        self.until(lambda: self.now_s() >= end_s, duration_s + 1)

    def start(self, kind="paint", dry_speed=None):
        """As the node does. Returns why not, or nothing."""
        cycle, give_up_s = self.cycle, self.now_s() + self.settings.controller_timeout
        while True:
            self.step()
            if self.state and (reason := cycle.hindrance(self.state, self.settings)):
                return reason
            if self.state and cycle.feed.has_stood and not self.state.moving:
                break
            if self.now_s() > give_up_s:
                return "the arm's state is unknown"
        piece = cycle.workpiece if kind == "resume" else Workpiece("", self.plan.joints)
        task, arm, job = RunTask(kind, piece.painted_to_s, dry_speed), self.arm, self.job
        motion = task_motion(task, self.plan.joints, arm, job)
        command = prepare_command(motion, self.state, arm, self.booth.checker, job.limits, 0.9)
        self.cell.resuming = kind == "resume"
        self.send(command.whole)
        cycle.begin(task, piece, command, self.state, (arm, job, self.settings), self.now_s())
        return ""

    def spray(self, for_s=0.2):
        assert self.start() == ""
        self.until(lambda: self.gun)
        self.wait(for_s)

    def finish(self):
        """Wait until the run has ended and the arm stands. Returns the outcome."""
        self.until(lambda: self.supervisor.phase in ("idle", "lost") and not self.cell.busy)
        return self.supervisor.outcome

    def laid(self):
        """The summary and the film of what the cell truly painted."""
        return laid_film(self.cell.recordings, self.arm, self.booth.film_model)

    def judged(self):
        """The figures and the faults that the run's record would have."""
        expected, runs = ExpectedFilm.of(self.plan), self.cycle.workpiece.runs
        return measured_film(expected, self.booth.film_model, self.arm, runs)

    def _set_gun(self, wanted):
        self.gun = wanted
        self.cell.valve.command(self.cell.time_s, wanted)
