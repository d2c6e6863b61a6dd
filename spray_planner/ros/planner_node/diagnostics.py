"""What the planner node says of itself on /diagnostics."""

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticStatus

from spray_planner.diagnostics import Diagnostic
from spray_planner.ros.common.diagnostics import status
from spray_planner.ros.planner_node.planning.queue import Planning
from spray_planner.ros.planner_node.running.executor import Executor


def planning_status(planning: Planning, progress: tuple[str, float | None]) -> DiagnosticStatus:
    result, (stage, fraction) = planning.result, progress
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


def execution_status(executor: Executor, refusal: str) -> DiagnosticStatus:
    cycle, supervisor, run = executor.cycle, executor.supervisor, executor.supervisor.run
    record = None if executor.busy else executor.records.last
    state: str = supervisor.phase
    if executor.starting:
        state = "preparing"
    elif state == "running" and run and run.paused and run.started:
        state = "paused"
    elif state == "seeking" or (state in ("idle", "lost") and executor.busy):
        state = "finishing" if supervisor.outcome == "finished" else "stopping"
    elif state in ("idle", "lost"):
        state = "failed" if record and record.outcome == "failed" else supervisor.outcome or "idle"
    values = {
        "runs": str(executor.runs),
        "gun": "open" if executor.gun.open else "shut",
        "outcome": record.outcome if record else "",
        "lateness": f"{cycle.feed.latency.steady_s:.3f}",
    }
    warnings = [executor.records.error]
    if cycle.feed.contested:
        warnings.append(executor.feed.silence())
    if run and executor.records.last:
        values["plan"] = executor.records.last.plan
        values["progress"] = f"{run.tracker.progress_s / run.command.duration_s:.0%}"
        values["rate"] = f"{run.tracker.rate:.2f}"
        values["distance_from_path"] = f"{abs(run.error).max():.4f}"
        warnings += [run.speed.warning or "", *cycle.warnings.values()]
    if cycle.workpiece:
        values["painted"] = f"{cycle.workpiece.painted_share:.0%}"
    if (following_error := executor.controllers.links[0].following_error) is not None:
        values["following_error"] = f"{following_error:.4f}"
    error = supervisor.error or (record.reason if record else "")
    if record and record.outcome == "out_of_spec":
        error = " ".join([f"finished, but out of specification: {error}", *record.warnings])
    return status(state, state, refusal or error, next(filter(None, warnings), ""), values)
