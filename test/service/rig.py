"""The cell's service wired to a simulated cell without ROS, through inputs that can lie."""

import heapq
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
from plates import InlineWorker, plate_job, plate_plan, two_strokes
from valves import DirectValve, NodeValve

from spray_planner.execution.clocks import Clocks
from spray_planner.execution.link import Answer, Reference
from spray_planner.service.cell import CellService
from spray_planner.service.events import RunEnded, ignore
from spray_planner.service.planning.service import PlanningInputs
from spray_planner.service.running.ports import CellName, CellPorts
from spray_planner.service.settings import CellSettings
from spray_planner.simulation.cell import SimulatedCell
from spray_planner.simulation.controller import Point, Request
from spray_planner.simulation.film import laid_film

PERIOD_S = 0.01
QUEUE_DEPTH = 10


class RigController:
    """With `reports` it tells its reference and its scaling; as "fanuc", the next point's time."""

    name, absent, pending = "the controller", "", False

    def __init__(self, rig, answers, preempts, reports):
        self._rig, self.answers, self.preempts, self.reports = rig, answers, preempts, reports
        self.now_s, self.has_goal = rig.now_s, False

    def divide(self, *_):
        pass

    def tick(self, _):
        pass

    def stage(self, command):
        self._staged = command

    def start(self, head, *_):
        self.send(self._staged)
        return self.now_s()

    def send(self, trajectory, stamp_s=0.0):
        t, cell = trajectory, self._rig.cell
        self._rig.sent.append((t, stamp_s, self.now_s(), cell.position, cell.velocity))
        points = list(map(Point, t.time_s, t.position, t.velocity, t.acceleration))
        assert cell.follow(Request(t.names, points, stamp_s)) is None
        self.has_goal = self.answers

    def cancel(self):
        self._rig.cancels += 1
        if self.answers:
            self._rig.cell.controller.hold(self._rig.cell.position)
            self.has_goal = False

    @property
    def scaling(self):
        return self._rig.cell.speed_scaling if self.reports is True else None

    def reference(self, _):
        controller, now_s = self._rig.cell.controller, self.now_s()
        if not self.reports:
            return None
        time_s = controller.time_s
        if self.reports == "fanuc" and self._rig.sent:
            times_s = self._rig.sent[-1][0].time_s
            time_s = times_s[min(np.searchsorted(times_s, time_s, "right"), len(times_s) - 1)]
        return Reference(now_s, time_s, controller.position, controller.velocity, now_s)


class Rig:
    """`driver(stamp_s, position, velocity)` gives what is published: (delay_s, *message) tuples.

    `sensor_s` is the period of the valve's feedback: zero for each change, and None for none.
    """

    def __init__(
        self,
        answers=False,
        preempts=True,
        reports=False,
        node=False,
        sensor_s=None,
        plate="narrow",
        afresh=False,
        name=None,
        **settings,
    ):
        self.plan, self._plate, self._afresh = plate_plan(plate), plate, afresh
        self.arm, self.job, self.name = self.plan.arm, self.plan.job, name or CellName()
        self._folder = tempfile.TemporaryDirectory()
        given = {"record_folder": self._folder.name, "approach_speed": 0.9}
        given |= {} if sensor_s is None else {"valve_feedback_topic": "valve"}
        self.settings = CellSettings(**given | settings)
        self.source, self.path, self.sensor_s = plate_job(plate), two_strokes(), sensor_s
        self.valve = (NodeValve if node else DirectValve)(self.now_s, self.report)
        self.cell = SimulatedCell(self.arm, self.valve.needle, 0.02, 100.0)
        self.place(self.plan.joints.position[0] + [0.15, 0, 0, 0, 0, 0])
        self.link = RigController(self, answers, preempts, reports)
        self.driver = lambda *message: [(0.0, *message)]
        self.each_step = lambda: None
        self.computer_offset_s = self.driver_offset_s = 1e9
        self.stalled_until_s, self._stall_due, self._serving = 0.0, None, False
        self.cancels, self.sent, self.events, self.answer = 0, [], [], None
        self._queue, self._reports, self._order, self._steps = [], [], count(), 0
        self.launch()

    def launch(self, replan=True):
        """Start the service anew, as after its process has ended."""
        self._worker = InlineWorker(self._plate, self._afresh)
        clocks = Clocks(self._read_clock, self._read_clock, lambda: self.computer_offset_s)
        inputs = PlanningInputs(lambda: self.source, lambda: self.settings, lambda: self.path)
        ports = CellPorts(self.link, self.valve, clocks, self.name)
        self.service = CellService(
            inputs, ports, lambda: self.settings, self._worker, self.events.append
        )
        self.running, self.cycle = self.service.running, self.service.running.cycle
        self.state, self.cycle.valve.confirms = self.cycle.state, True
        self._reports, self._sensed = [], (None, 0.0)
        if replan:
            self.service.planning.replan(ignore)
            self.until(lambda: self.running.feed.arm)

    def kill(self, for_s=1.0):
        """As kill -9 would, until the next `launch`."""
        self.running.store.close()
        self.stall(for_s + PERIOD_S)
        self.wait(for_s)
        self.stalled_until_s, self._queue = 0.0, []

    def stall(self, for_s):
        self.stalled_until_s = max(self.stalled_until_s, self.now_s() + for_s)

    def stall_at_reading(self, number, for_s):
        """In the midst of a callback: before that reading of the clock from now, counted from 0.

        With a half added, it comes between the reading and its use.
        """
        self._stall_due = number, for_s

    def _read_clock(self):
        now_s = self.now_s()
        if self._stall_due and self._serving:
            number, for_s = self._stall_due
            self._stall_due = (number - 1, for_s) if number >= 1 else None
            if number < 1:
                self.stall(for_s + 2 * PERIOD_S)
                self.wait(for_s)
                self.stalled_until_s = 0.0
                return now_s if number else self.now_s()
        return now_s

    def set(self, **settings):
        self.settings = self.settings.model_copy(update=settings)

    def place(self, position):
        self.cell.position = np.array(position)
        self.cell.controller.hold(self.cell.position)

    def now_s(self):
        return self.cell.time_s

    def report(self, source, is_open):
        self._reports.append((source, is_open, self.now_s()))

    @property
    def gun(self):
        return self.cycle.gun.open

    @property
    def awake(self):
        return self.now_s() >= self.stalled_until_s

    @property
    def folder(self):
        return Path(self.settings.record_folder)

    @property
    def records(self):
        return [event.record for event in self.events if isinstance(event, RunEnded)]

    @property
    def record(self):
        return self.records[-1]

    def step(self):
        cell, self._steps = self.cell, self._steps + 1
        cell.advance_to(cell.time_s + PERIOD_S)
        self.valve.step()
        self._sense()
        for delay_s, stamp_s, *joints in self.driver(cell.time_s, cell.position, cell.velocity):
            message = stamp_s + self.driver_offset_s, self.arm.names, *joints
            heapq.heappush(self._queue, (cell.time_s + delay_s, next(self._order), message))
        if self.awake:
            self._serving = True
            self._serve()
            self._serving = False
        self.each_step()

    def _sense(self):
        is_open, due_s = self._sensed
        polled = self.sensor_s and self.now_s() >= due_s - 1e-6
        if polled or (self.sensor_s == 0 and self.cell.valve.open != is_open):
            self._sensed = self.cell.valve.open, self.now_s() + self.sensor_s
            self.report("sensor", self.cell.valve.open)

    def _serve(self):
        now_s, messages = self.now_s(), []
        while self._queue and self._queue[0][0] <= now_s + 1e-9:
            messages.append(heapq.heappop(self._queue)[2])
        for message in messages[-QUEUE_DEPTH:]:
            self.running.read(*message)
        self.running.switch_gun(PERIOD_S / 2)
        reports, self._reports = self._reports, []
        for source, is_open, sent_s in reports:
            self.running.hear_valve(source, is_open, self.now_s() - sent_s)
        if self.link.has_goal and not self.cell.controller.running:
            self.link.has_goal = False
            self.cycle.supervisor.hear(Answer("succeeded"))
        self._worker.deliver()
        if self._steps % 5 == 0:
            self.service.tick()

    def until(self, done, most_s=60):
        end_s = self.now_s() + most_s
        while not done():
            assert self.now_s() < end_s, (self.state.phase, self.state.error)
            self.step()

    def wait(self, duration_s):
        end_s = self.now_s() + duration_s
        self.until(lambda: self.now_s() >= end_s, duration_s + 1)

    def call(self, request):
        """A request's answer: whether it succeeded, and its text."""
        answers = []
        request(lambda *answer: answers.append(answer))
        self.until(lambda: answers)
        return answers[0]

    def start(self, kind="paint"):
        """As ~/run, ~/resume or ~/home, whose `answer` is kept. Returns why not, or nothing."""
        runs, self.answer = self.running.runs, None
        self.cell.resuming = kind == "resume"
        self.service.run(kind, self._keep_answer)
        self.until(lambda: self.answer or self.running.runs > runs)
        return self.answer[1] if self.answer else ""

    def _keep_answer(self, *answer):
        self.answer, self.answered_s = answer, self.now_s()

    def stop(self):
        self.service.stop(ignore)

    def spray(self, for_s=0.2, kind="paint"):
        assert self.start(kind) == ""
        self.until(lambda: self.gun)
        self.wait(for_s)

    def finish(self):
        """Wait for the run's answer, and until the arm stands. Returns the outcome."""
        self.until(lambda: self.answer and not self.cell.controller.running)
        self.wait(0.3)
        assert self.answer[0] == self.record.success
        return self.record.outcome

    def laid(self):
        """The summary and the film of what the cell has truly painted."""
        recordings = self.cell.recordings[:]
        if self.cell._recording and self.cell._recording.painted:
            recordings.append(self.cell._recording)
        return laid_film(recordings, self.arm, self.plan.film_model)
