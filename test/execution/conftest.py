"""The example's arm and plan, and a simulated cell wired to a supervisor without ROS."""

import numpy as np
import pytest

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.execution.commands.command import prepare_command
from spray_planner.execution.following.run import Run
from spray_planner.execution.lifecycle import RunState
from spray_planner.execution.link import Reference
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.state import ArmState
from spray_planner.execution.supervisor import Supervisor
from spray_planner.job.load import load_job
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.load import load_arm
from spray_planner.part.mesh_file import load_part
from spray_planner.simulation.cell import SimulatedCell
from spray_planner.simulation.controller import Point, Request
from spray_planner.simulation.valve import SimulatedValve


@pytest.fixture(scope="session")
def job():
    return load_job(EXAMPLE_JOB)


@pytest.fixture(scope="session")
def arm(job):
    return load_arm(job.robot)


@pytest.fixture(scope="session")
def checker(job, arm):
    return CollisionChecker(arm, load_part(job.part), job.robot, job.limits.clearance)


@pytest.fixture(scope="session")
def plan(job):
    from spray_planner.planning.planner import Planner

    return Planner().plan(job)


@pytest.fixture(scope="session")
def command(job, arm, checker, plan):
    state = ArmState(0.0, arm.home, np.zeros(6))
    return prepare_command(plan.joints, state, arm, checker, job.limits, 0.5).whole


class Loop:
    """The supervisor's link, gun and clock are the cell's."""

    def __init__(self, job, arm, command, lag_s=0.02, period_s=0.005, reports=False, **watch):
        valve = SimulatedValve(job.gun.open_delay, job.gun.close_delay, timeout_s=0)
        self.cell = SimulatedCell(arm, valve, lag_s, 1.0)
        self.cell.position = command.position[0].copy()
        self.cell.controller.hold(self.cell.position)
        self.period_s, self.reports, self.answers = period_s, reports, False
        self.sent, self.cancels, self.gun, self.pending = [], 0, False, False
        self.preempts, self.scaling, self.run_state = True, None, RunState()
        self.run_state.advance("request")
        self.sensor = lambda position: position
        self.supervisor = Supervisor(self, self.run_state, self.set_gun, self.now_s)
        self.run = Run(command, self.state(), arm, job, RunSettings(**watch))
        self.send(command)
        self.supervisor.begin(self.run)

    def now_s(self):
        return self.cell.time_s

    def set_gun(self, wanted):
        self.gun = wanted
        self.cell.valve.command(self.cell.time_s, wanted)

    def send(self, trajectory, stamp_s=0.0):
        t = trajectory
        points = list(map(Point, t.time_s, t.position, t.velocity, t.acceleration))
        assert self.cell.follow(Request(t.names, points, stamp_s)) is None
        self.sent.append(trajectory)

    def cancel(self):
        self.cancels += 1

    def reference(self, _):
        controller = self.cell.controller
        if self.reports:
            return Reference(
                self.now_s(),
                controller.time_s,
                controller.position,
                controller.velocity,
                self.now_s(),
            )
        return None

    def state(self):
        return ArmState(self.cell.time_s, self.sensor(self.cell.position), self.cell.velocity)

    def step(self, heard=True):
        self.cell.advance_to(self.cell.time_s + self.period_s)
        if heard:
            self.supervisor.observe(self.state(), 0.0)
            self.supervisor.switch_gun(self.period_s / 2)
        self.supervisor.tick()

    def until(self, done, heard=True, most_s=200):
        end_s = self.cell.time_s + most_s
        while not done():
            assert self.cell.time_s < end_s
            self.step(heard)

    def wait(self, duration_s, heard=True):
        end_s = self.cell.time_s + duration_s
        self.until(lambda: self.cell.time_s >= end_s, heard)


@pytest.fixture
def loop_for():
    return Loop


@pytest.fixture
def spraying(job, arm, command):
    """Makes a loop that is under way with its gun open."""

    def make(**settings):
        loop = Loop(job, arm, command, **settings)
        loop.until(lambda: loop.gun)
        loop.wait(0.05)
        assert loop.gun
        return loop

    return make
