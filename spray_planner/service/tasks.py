"""All that the worker process can be asked to do."""

from spray_planner.service.planning.tasks import PlanningTasks
from spray_planner.service.running.tasks import RunningTasks


class Tasks(PlanningTasks, RunningTasks):
    """The two share one planner, and so its cached stages."""
