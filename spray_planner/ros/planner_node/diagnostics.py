"""What the planner node says of itself on /diagnostics."""

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticStatus

from spray_planner.diagnostics import Diagnostic
from spray_planner.execution.evidence.workpiece import in_percent
from spray_planner.ros.common.diagnostics import status
from spray_planner.service.cell import CellService
from spray_planner.service.planning.service import PlanningService
from spray_planner.service.running.service import RunningService


def planning_status(planning: PlanningService) -> DiagnosticStatus:
    result, (stage, fraction) = planning.result, planning.progress
    error = str(planning.error or "")
    values = {
        "requests": str(planning.requests),
        "plans": str(planning.plans),
        "plan": result.identity if result else "",
        "verdict": result.verdict.word if result else "",
        "not_met": result.verdict.reasons if result else "",
        "unchecked": _lines(result.verdict.unchecked if result else ()),
        "warnings": _lines(result.warnings if result else ()),
        "error_code": planning.error.diagnostic.code if planning.error else "",
    }
    if planning.busy or not planning.warm:
        state = "planning" if planning.busy else "starting"
        values |= {"stage": stage, "progress": "" if fraction is None else f"{fraction:.0%}"}
        found = status(state, f"{state}: {stage or 'waiting'}", error, "", values)
        if planning.busy:  # the error is the last request's, and this one may yet succeed
            found.level, found.message = DiagnosticStatus.OK, f"planning: {stage or 'waiting'}"
        return found
    if result:
        not_met = values["not_met"] and f"planned, but the verdict is NOT MET: {values['not_met']}"
        return status(
            "planned", f"planned: {result.text}", error, planning.notice or not_met, values
        )
    return status("waiting", "waiting for a path", error, "", values)


def _lines(diagnostics: Iterable[Diagnostic]) -> str:
    return "\n".join(each.text for each in diagnostics)


def execution_status(cell: CellService, following_error: float | None) -> DiagnosticStatus:
    running = cell.running
    cycle, run = running.cycle, running.cycle.supervisor.run
    record = None if running.state.busy else running.record
    values = {
        "runs": str(running.runs),
        "gun": "open" if cycle.gun.open else "shut",
        "outcome": record.outcome if record else "",
        "lateness": f"{running.feed.latency.steady_s:.3f}",
    }
    warnings = [running.store.error, running.keeper.damage]
    if running.feed.contested:
        warnings.append(running.feed.silence())
    if run and running.record:
        values["plan"] = running.record.plan
        values["evidence"] = running.record.evidence or ""
        values["progress"] = f"{run.tracker.progress_s / run.command.duration_s:.0%}"
        values["rate"] = f"{run.tracker.rate:.2f}"
        values["distance_from_path"] = f"{abs(run.error).max():.4f}"
        warnings += [run.speed.warning or "", *cycle.warnings.values()]
    if (share := running.painted_share) is not None:
        values["painted"] = in_percent(share)
    if following_error is not None:
        values["following_error"] = f"{following_error:.4f}"
    error = running.state.error or (record.reason if record else "")
    if record and record.outcome == "out_of_spec":
        error = " ".join([f"finished, but out of specification: {error}", *record.warnings])
    state, warning = _state(running), next(filter(None, warnings), "")
    return status(state, state, cell.refusal or error, warning, values)


def _state(running: RunningService) -> str:
    """The phases that only wait for an ending to be complete go by that ending's name."""
    state, record = running.state, running.record
    if state.phase in ("seeking", "shutting", "judging"):
        return "finishing" if state.ending == "finished" else "stopping"
    if state.busy:
        return state.phase
    if running.cycle.supervisor.braking:
        return "stopping"
    return "failed" if record and record.outcome == "failed" else state.ending or "idle"
