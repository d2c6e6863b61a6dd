"""The node `spray_planner`: the cell's service, on topics and services."""

import gc
import json
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from spray_planner.execution.gun.signal import BEAT_S
from spray_planner.ros.common import qos
from spray_planner.ros.common.diagnostics import Diagnostics
from spray_planner.ros.common.joint_feed import rival_publishers
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.listening import on_description
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import RESUMING_TOPIC, PlannerSettings
from spray_planner.ros.planner_node.diagnostics import execution_status, planning_status
from spray_planner.ros.planner_node.planning.inputs import PathListener
from spray_planner.ros.planner_node.planning.published import PlanTopics, plan_messages
from spray_planner.ros.planner_node.running.controllers import Controllers
from spray_planner.ros.planner_node.running.gun import GunTopic
from spray_planner.ros.planner_node.running.inputs import CellInputs
from spray_planner.service import events
from spray_planner.service.cell import CellService
from spray_planner.service.planning.service import PlanningInputs
from spray_planner.service.running.ports import CellName, CellPorts
from spray_planner.service.worker import Worker


class PlannerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("spray_planner")
        parameters = Parameters(self, PlannerSettings)
        self._worker = Worker(self.create_guard_condition(self._on_worker).trigger)
        self._plan_topics, self._diagnostics = PlanTopics(self), Diagnostics(self)
        self._last_run = self.create_publisher(String, "~/last_run", qos.latched())
        self._resuming = self.create_publisher(Bool, RESUMING_TOPIC, qos.latched())
        self._controllers: Controllers = Controllers(
            self, parameters.own, lambda answer: self._cell.running.cycle.supervisor.hear(answer)
        )
        self._gun = GunTopic(self, parameters.own)
        paths = PathListener(self, lambda repeated: self._cell.planning.hear_path(repeated))
        name = CellName(self.get_namespace(), self.context.get_domain_id())
        ports = CellPorts(
            self._controllers, self._gun, self.clocks, name, partial(rival_publishers, self)
        )

        def settings() -> PlannerSettings:
            return parameters.own

        inputs = PlanningInputs(
            parameters.job_source, settings, paths.latest, awaits_path=True, render=plan_messages
        )
        self._cell: CellService = CellService(inputs, ports, settings, self._worker, self._on_event)
        cell = self._cell
        on_description(self, cell.planning.hear_description)
        CellInputs(self, parameters.own, cell.running)
        self._logged, self._wound_down = "", False
        self._serve("~/replan", cell.planning.replan)
        self._serve("~/load", cell.planning.load)
        self._serve("~/execute", cell.execute)
        self._serve("~/run", partial(cell.run, "paint"))
        self._serve("~/resume", partial(cell.run, "resume"))
        self._serve("~/home", partial(cell.run, "home"))
        self._serve("~/stop", cell.stop)
        self._serve("~/discard", cell.discard)
        self.every(BEAT_S, self._tick)

    def wind_down(self) -> bool:
        if not self._cell.ending:
            self._cell.wind_down()
            return False
        # One more tick, in which a caller of ~/run gets its answer.
        was_idle, self._wound_down = self._wound_down, not self._cell.running.state.busy
        return was_idle

    def close(self) -> None:
        self._cell.close()
        self._gun.flush()
        self._controllers.flush()
        self._worker.close()

    def _serve(self, name: str, handle: Callable[[events.Reply], None]) -> None:
        """A service whose answer may come later, while the other callbacks go on."""

        async def respond(_: Trigger.Request, __: Trigger.Response) -> Trigger.Response:
            answer: Any = Future()
            handle(lambda ok, text: answer.set_result(Trigger.Response(success=ok, message=text)))
            return await answer

        self.create_service(Trigger, name, respond, callback_group=ReentrantCallbackGroup())

    def _on_event(self, event: events.Event) -> None:
        log = self.get_logger()
        match event:
            case events.Planned(result):
                self._plan_topics.publish(result)
                log.info(f"planned: {result.text}; the verdict is {result.verdict.word}")
                for warning in result.warnings:
                    log.warning(warning.text)
            case events.PlanRefused(error):
                log.error(str(error))
            case events.RunSent(task, text):
                self._resuming.publish(Bool(data=task.kind == "resume"))
                log.info(text)
                if self._cell.running.runs == 1:
                    gc.freeze()  # the compiled code has been loaded since the node started
            case events.RunEnded(record):
                self._last_run.publish(String(data=json.dumps(record.as_dict())))
                log.info(record.text)
            case events.Notice(text):
                log.warning(text)

    def _on_worker(self) -> None:
        self._worker.deliver()
        self._report()

    def _tick(self) -> None:
        self._cell.tick()
        self._report()

    def _report(self) -> None:
        execution = execution_status(self._cell, self._controllers.following_error)
        planning = planning_status(self._cell.planning)
        self._diagnostics.update({"planning": planning, "execution": execution})
        gist = (
            execution.message.partition(":")[0]
            if execution.level == execution.WARN
            else execution.message
        )
        if gist != (self._logged or "idle"):
            self._logged = gist
            if execution.level == execution.ERROR:
                self.get_logger().error(execution.message)
            elif execution.level == execution.WARN:
                self.get_logger().warning(execution.message)
            else:
                self.get_logger().info(execution.message)


def main() -> int:
    return run_node(PlannerNode)
