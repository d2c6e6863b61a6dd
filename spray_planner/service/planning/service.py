"""The planning service: the newest request wins, and the last good plan is kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic

from spray_planner.errors import SprayPlannerError
from spray_planner.service.events import Emit, Notice, Planned, PlanRefused, Reply
from spray_planner.service.planning.postures import KeptPosture
from spray_planner.service.planning.requests import (
    DescriptionError,
    FrameError,
    JobSource,
    PathSource,
    PlanRequest,
    PlanResult,
    Render,
)
from spray_planner.service.settings import PlanningSettings
from spray_planner.service.worker import TaskRunner

PATIENCE_S = 2.0  # for a transform or a description that may be on its way
RETRY_S = 0.25
POSTURES_KEPT = 32


@dataclass(frozen=True)
class PlanningInputs:
    """How the service asks its front end for what is there now."""

    job: Callable[[], JobSource]
    settings: Callable[[], PlanningSettings] = PlanningSettings
    path: Callable[[], PathSource | None] = lambda: None
    awaits_path: bool = False
    """Whether a taught path has to come through `path`, and is not read from the job's file."""
    render: Render | None = None


def with_saved_plans_job(source: JobSource, settings: PlanningSettings) -> JobSource:
    """A plan in `plan_folder` may bring its own job file."""
    own = Path(settings.saved_plan_folder, "job.yaml")
    brings_job = settings.plan_folder and settings.saved_plan and own.is_file()
    return replace(source, file=str(own)) if brings_job else source


class PlanningService:
    """Call `tick` several times a second. `posture` is the arm's, kept up to date by the caller."""

    def __init__(
        self,
        inputs: PlanningInputs,
        worker: TaskRunner,
        emit: Emit,
        posture: Mapping[str, float] | None = None,
    ) -> None:
        self._inputs, self._worker, self._emit = inputs, worker, emit
        self._posture = {} if posture is None else posture
        self.result: PlanResult | None = None
        self.error: SprayPlannerError | None = None
        self.urdf: str | None = None
        self.requests = self.plans = 0
        self.notice = ""
        """That a path has been passed over for a saved plan."""
        self.warm = self._warmed_up = self._started = False
        self.pinned: Callable[[], KeptPosture | None] = lambda: None
        """Gives the posture of the plan that painted last."""
        self._postures: dict[str, KeptPosture] = {}
        self._loading, self._latest = bool(inputs.settings().saved_plan), False
        self._origin: object = None  # of the plan: a folder, or a path
        self._ordered: object = None
        self._call: int | None = None
        self._retry_at: float | None = None
        self._give_up_at: float | None = None
        self._replies: list[Reply] = []
        worker.call(self._on_hello, "hello", inputs.render)
        try:
            self._job_source().load()
        except SprayPlannerError as error:
            self.error = error
            emit(Notice(str(error)))

    @property
    def busy(self) -> bool:
        return self._call is not None or self._retry_at is not None

    @property
    def progress(self) -> tuple[str, float | None]:
        """The stage in hand, and its share done where that is known."""
        return self._worker.progress

    def replan(self, reply: Reply) -> None:
        awaited = self._inputs.awaits_path and self._inputs.path() is None
        try:
            if awaited and not self._job_source().load().path.generate:
                reply(False, "there is no path to plan: nothing has come on taught_path yet.")
                return
        except SprayPlannerError as error:
            reply(False, str(error))
            return
        self._request(reply, loading=False, latest=True)

    def load(self, reply: Reply) -> None:
        if self._folder():
            self._request(reply, loading=True)
        else:
            reply(
                False, "set the parameter saved_plan to a folder that `spray-planner plan` wrote."
            )

    def hear_path(self, repeated: bool = False) -> None:
        """A path has come. One that is sent again and again must not keep the plan from ending."""
        if self._loading and self._folder():
            if not repeated:
                self.notice = (
                    "a path came on taught_path, but saved_plan stays in force. Call ~/replan to "
                    "replace it."
                )
                self._emit(Notice(self.notice))
        elif not (self.busy and self._ordered == self._wanted()):
            self._request(None, loading=False)

    def hear_description(self, urdf: str) -> None:
        self.urdf = urdf
        if isinstance(self.error, DescriptionError) and not self.busy:
            self._order()

    def tick(self) -> None:
        if self._retry_at and monotonic() >= self._retry_at:
            self._order()

    def abandon(self, reason: str) -> None:
        if self._call:
            self._worker.cancel(self._call)
        self._call = self._retry_at = None
        self._reply(False, reason)

    def request(self, latest: bool) -> PlanRequest:
        """What a plan would be made from now."""
        postures = dict(self._postures)
        if (kept := self.pinned()) and (kept.pinned or kept.inputs not in postures):
            postures[kept.inputs] = kept
        return PlanRequest(
            source=self._job_source(),
            path=None if self._loading else self._inputs.path(),
            saved_plan=self._folder() if self._loading else "",
            urdf=self.urdf,
            posture=dict(self._posture),
            kept_postures=postures,
            latest=latest,
        )

    def selection(self) -> object:
        """Differs once a job's parameter or the path does."""
        return self._job_source(), self._wanted()

    def unrunnable(self) -> str:
        """Why the plan may not run, as far as can be told without reading a file."""
        result = self.result
        if result is None:
            return f"there is no plan: {self.error or 'nothing has come on taught_path yet.'}"
        if self._origin != self._wanted():
            if self.error and self._ordered == self._wanted():
                what = "saved_plan could not be loaded" if self._loading else "path has no plan"
                return f"the newest {what}: {self.error}"
            return f"saved_plan has changed since plan {result.identity} was made. Call ~/load."
        if result.ideal:
            return "the plan is ideal: it ignores every limit, and is never sent to a controller."
        if result.runnable is None:
            return "the plan is Cartesian only, as the job has no robot."
        if result.runnable.description not in (None, self.urdf):
            return "robot_description has changed since the plan was made. Call ~/replan."
        return ""

    def _folder(self) -> str:
        return self._inputs.settings().saved_plan_folder

    def _job_source(self) -> JobSource:
        return with_saved_plans_job(self._inputs.job(), self._inputs.settings())

    def _wanted(self) -> object:
        """The saved_plan setting, and the path unless a saved plan is wanted."""
        path = None if self._loading else self._inputs.path()
        return self._folder(), self._loading, path and path.key

    def _on_hello(self, _: SprayPlannerError | None) -> None:
        """A request that is waiting already compiles what it needs sooner than a warm-up would."""
        self._started = True
        if self.busy:
            self.warm = True
            self._order()
        else:
            self._warm_up()

    def _warm_up(self) -> None:
        if not self._warmed_up and not self.plans:
            self._warmed_up, self.warm = True, False
            self._worker.call(self._on_warm, "warm_up")

    def _on_warm(self, error: SprayPlannerError | None) -> None:
        self.warm = True
        if error:
            self._emit(Notice(f"warming up failed: {error}"))

    def _request(self, reply: Reply | None, loading: bool, latest: bool = False) -> None:
        """Callers still waiting for an older request get this one's answer."""
        self._replies += [reply] if reply else []
        self._loading, self._latest, self._give_up_at = loading, latest, None
        self.notice = self.notice if loading else ""
        self.requests += 1
        self._order()

    def _order(self) -> None:
        if self._call:
            self._worker.cancel(self._call)
        self._ordered, self._call, self._retry_at = self._wanted(), None, monotonic() + RETRY_S
        if self._started:  # by then the arm's posture has been heard, however soon the path came
            order, self._retry_at = self.request(self._latest), None
            self._call = self._worker.call(self._on_result, "plan", order, self._inputs.render)

    def _on_result(self, result: PlanResult | SprayPlannerError) -> None:
        self._call, now = None, monotonic()
        if isinstance(result, FrameError | DescriptionError):
            self._give_up_at = self._give_up_at or now + PATIENCE_S
            if now < self._give_up_at or (isinstance(result, DescriptionError) and self.urdf):
                self._retry_at = now + RETRY_S
                return
        if isinstance(result, SprayPlannerError):
            self.error = result
            self._emit(PlanRefused(result))
            self._reply(False, str(result))
            self._warm_up()  # in case this request took its place at start-up
        else:
            self._keep(result)

    def _keep(self, result: PlanResult) -> None:
        self.result, self.error, self._origin = result, None, self._ordered
        self.plans += 1
        if result.runnable and (posture := result.runnable.posture):
            others = [each for each in self._postures.items() if each[0] != posture.inputs]
            self._postures = dict([*others[1 - POSTURES_KEPT :], (posture.inputs, posture)])
        self._emit(Planned(result))
        warnings = (f"warning: {warning.text}" for warning in result.warnings)
        self._reply(True, "\n".join([result.text, *result.verdict.lines(), *warnings]))

    def _reply(self, success: bool, text: str) -> None:
        replies, self._replies = self._replies, []
        for reply in replies:
            reply(success, text)
