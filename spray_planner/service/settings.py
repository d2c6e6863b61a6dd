"""The services' settings. The docstring under each is its description."""

from pathlib import Path

from spray_planner.execution.settings import RunSettings
from spray_planner.job.settings.base import Settings


class PlanningSettings(Settings):
    saved_plan: str = ""
    """A folder that `spray-planner plan` wrote, to be loaded at start-up and by ~/load."""
    plan_folder: str = ""
    """A folder of saved plans. saved_plan then names one, and its job.yaml replaces `job`."""

    @property
    def saved_plan_folder(self) -> str:
        return self.saved_plan and str(Path(self.plan_folder, self.saved_plan).expanduser())


class CellSettings(RunSettings, PlanningSettings):
    auto_execute: bool = False
    """Run each new plan without a call to ~/execute, once any run under way has finished."""
    require_verdict: bool = False
    """Refuse to run a plan whose verdict is not met. Set it in production."""
    require_discard: bool = False
    """Refuse a new run while a part is half painted, until ~/discard gives that up."""
    record_folder: str = ""
    """Where runs are recorded. By default spray_planner/runs in the ROS home."""
