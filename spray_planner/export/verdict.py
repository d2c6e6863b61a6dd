"""What an export says of its plan's verdict."""

from spray_planner.diagnostics import Diagnostic
from spray_planner.planning.results.verdict import Verdict


def verdict_remarks(verdict: Verdict | None) -> list[str]:
    """For the program's header. Codes stand for the texts, as a FANUC remark has 32 characters."""
    if verdict is None:
        return ["Verdict: not recorded"]
    lines = [f"Failed: {check.code}" for check in verdict.failed]
    lines += [f"Note: {note.code}" for note in verdict.unchecked]
    return [f"Verdict: {verdict.word}", *dict.fromkeys(lines)]


def verdict_warnings(verdict: Verdict | None) -> list[Diagnostic]:
    if verdict is None:
        text = "The plan was saved without a verdict. Plan the job again to get one."
        return [Diagnostic("plan.no_verdict", text)]
    if verdict.met:
        return []
    text = f"The plan's verdict is NOT MET. {verdict.reasons}"
    return [Diagnostic("plan.not_met", text, verdict.failed[0].where, severity="severe")]
