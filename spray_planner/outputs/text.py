"""A plan in words and plain tables, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.planning.results.plan import Plan
    from spray_planner.planning.results.strokes import StrokeFigures
    from spray_planner.trajectory.check import Stretch

FIGURE_COLUMNS = {
    "time_s": ("time s", "{:.2f}"),
    "mean_um": ("mean µm", "{:.2f}"),
    "std_um": ("std µm", "{:.2f}"),
    "cv": ("cv", "{:.4f}"),
    "min_um": ("min µm", "{:.1f}"),
    "max_um": ("max µm", "{:.1f}"),
    "paint_ml": ("paint ml", "{:.1f}"),
    "transfer_efficiency": ("transfer", "{:.0%}"),
}
LIMITS_SHOWN = 5
MET, NOT_MET, NOTE = "Met", "NOT MET", "Note"


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def figure_cells(figures: FilmFigures) -> list[str]:
    """The figures as text, in the order of FIGURE_COLUMNS."""
    return [form.format(getattr(figures, key)) for key, (_, form) in FIGURE_COLUMNS.items()]


def figures_table(figures: Mapping[str, FilmFigures]) -> str:
    """One row per title."""
    header = ["", *(title for title, _ in FIGURE_COLUMNS.values())]
    return text_table([header, *([title, *figure_cells(row)] for title, row in figures.items())])


def binding_limits(plan: Plan) -> list[tuple[float, int, Stretch]]:
    """Per limit that binds: for how many seconds, in how many stretches, and the longest one."""
    by_limit: dict[str, list[Stretch]] = {}
    for stretch in plan.binding:
        by_limit.setdefault(stretch.limit, []).append(stretch)
    rows = [
        (sum(map(_duration_s, stretches)), len(stretches), max(stretches, key=_duration_s))
        for stretches in by_limit.values()
    ]
    return sorted(rows, key=lambda row: -row[0])


def _duration_s(stretch: Stretch) -> float:
    return stretch.end_s - stretch.start_s


def verdict_lines(plan: Plan) -> list[tuple[str, str]]:
    """Each check as NOT_MET or MET, and then what was not checked as NOTE, with its text."""
    checks = sorted(plan.verdict.checks, key=lambda check: check.met)
    lines = [(MET if check.met else NOT_MET, check.text) for check in checks]
    return lines + [(NOTE, note.text) for note in plan.verdict.unchecked]


def _regions_table(plan: Plan) -> str:
    rows = [["region", "role", "area m²", "mean µm", "cv", "min µm", "max µm"]]
    for name, each in plan.regions.items():
        cv = f"{each.cv:.4f}" if each.role == "paint" else ""
        film = f"{each.mean_um:.2f}", cv, f"{each.min_um:.1f}", f"{each.max_um:.1f}"
        rows.append([name, each.role, f"{each.area_m2:.3f}", *film])
    return text_table(rows)


def _copies_table(plan: Plan) -> str:
    rows = [["copy", "mean µm", "cv", "min µm", "max µm", ""]]
    for name, each in plan.copies.items():
        film = f"{each.mean_um:.2f}", f"{each.cv:.4f}", f"{each.min_um:.1f}", f"{each.max_um:.1f}"
        rows.append([name, *film, "worst" * (name == plan.worst_copy)])
    return text_table(rows)


def describe_strokes(strokes: StrokeFigures) -> str:
    words = [
        f"{strokes.strokes}, in {strokes.bursts} burst{'s' * (strokes.bursts != 1)}",
        f"the gun is open for {strokes.open_share:.0%} of the cycle, at {strokes.slowest_m_s:.2f} "
        f"to {strokes.fastest_m_s:.2f} m/s",
    ]
    if (changes := strokes.posture_changes) is not None:
        words.append(f"{changes or 'no'} change{'s' * (changes > 1)} of posture")
    return "; ".join(words)


def describe_plan(plan: Plan) -> str:
    """What `spray-planner plan` prints."""
    from spray_planner.outputs.process_tables import process_tables  # `--help` must not load NumPy

    unmoved = {"timing alone": plan.moved.unmoved} if plan.moved and plan.moved.unmoved else {}
    existing = {"existing program": plan.existing.figures} if plan.existing else {}
    rows = {**existing, "constant speed": plan.constant_speed, **unmoved, "planned": plan.figures}
    lines = [figures_table(rows), "", *([_regions_table(plan), ""] if plan.regions else [])]
    lines += [_copies_table(plan), ""] if plan.copies else []
    for table in process_tables(plan):
        lines += [text_table(table.rows), *table.notes[:1], ""]
    lines += [f"{state:<9}{text}" for state, text in verdict_lines(plan)]
    lines.append(f"Disturbed cv, with {plan.disturbed.case}: {plan.disturbed.cv:.4f}")
    if not plan.job.ideal:
        lines.append(f"Strokes: {describe_strokes(plan.strokes)}")
    if plan.bound_cv is not None:
        lines.append(f"Lower bound on cv, with only the speed limited: {plan.bound_cv:.4f}")
    if moved := plan.moved:
        lines.append(
            f"The path was moved by up to {moved.largest_shift_m * 1e3:.0f} mm and "
            f"{moved.largest_tilt_deg:.1f}°"
        )
    if plan.paint_saved_ml > 0:
        lines.append(f"Paint saved by shutting the gun: {plan.paint_saved_ml:.1f} ml")
    if plan.flow_proposal and plan.flow_proposal.factor == 1:  # any other is a warning
        lines.append(plan.flow_proposal.describe(plan.figures))
    binding = binding_limits(plan)
    if binding:
        lines += ["", "Limits that hold the motion back:"]
    for total_s, count, longest in binding[:LIMITS_SHOWN]:
        places = f"in {count} stretches, the longest " if count > 1 else ""
        lines.append(f"  {longest.limit}: {total_s:.2f} s {places}{longest.where}")
    if len(binding) > LIMITS_SHOWN:
        lines.append(f"  and {len(binding) - LIMITS_SHOWN} more, listed in summary.json")
    return "\n".join(lines)
