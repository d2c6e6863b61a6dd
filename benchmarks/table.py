"""One comparison of the benchmark, and the table that prints them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    baseline_s: float
    ours_s: float
    required_ratio: float
    """The least that baseline_s / ours_s should be."""
    note: str = ""


def table(rows: list[Row]) -> str:
    """The comparisons as Markdown."""
    lines = []
    for row in rows:
        ratio = row.baseline_s / row.ours_s
        figures = [f"{x:.3g}" for x in (row.baseline_s, row.ours_s)]
        met = "yes" if ratio >= row.required_ratio else "NO"
        lines.append(
            [row.work, *figures, f"{ratio:,.1f}", f"{row.required_ratio:g}", met, row.note]
        )
    return markdown(["Work", "Baseline, s", "Ours, s", "Ratio", "Aim", "Met", "Note"], lines)


def markdown(header: list[str], rows: list[list[str]]) -> str:
    """A table of these cells."""
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows])
