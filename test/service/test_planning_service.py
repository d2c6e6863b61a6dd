"""The planning service as a front end without ROS uses it, with its real worker process."""

import subprocess
import sys

import pytest

SCRIPT = """
import json, sys, threading
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.service.events import Planned, PlanRefused
from spray_planner.service.planning.requests import JobSource
from spray_planner.service.planning.service import PlanningInputs, PlanningService
from spray_planner.service.worker import Worker

news, events, overrides = threading.Event(), [], {}
worker = Worker(news.set)
inputs = PlanningInputs(lambda: JobSource(str(EXAMPLE_JOB), overrides))
service = PlanningService(inputs, worker, events.append)


def replan():
    answers = []
    service.replan(lambda *answer: answers.append(answer))
    while not answers:
        assert news.wait(600)
        news.clear()
        worker.deliver()
    return answers[0][0]


assert replan()
overrides["max_time"] = 1
assert not replan()
worker.close()
assert [type(each) for each in events] == [Planned, PlanRefused]
assert events[1].error.diagnostic.code == "max_time" and service.result is events[0].result
assert not [name for name in sys.modules if name.startswith(("rclpy", "spray_planner.ros"))]
print(json.loads(service.result.summary)["identity"])
"""


@pytest.mark.slow
def test_it_plans_what_the_library_does_and_keeps_the_last_good_plan(example_plan):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.strip() == example_plan.identity.digest, done.stderr
