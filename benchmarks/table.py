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
    """The rows as Markdown."""
    lines = ["| Work | Baseline, s | Ours, s | Ratio | Aim | Met | Note |", "|---" * 7 + "|"]
    for row in rows:
        ratio = row.baseline_s / row.ours_s
        met = "yes" if ratio >= row.required_ratio else "NO"
        lines.append(
            f"| {row.work} | {row.baseline_s:.3g} | {row.ours_s:.3g} | {ratio:.3g} "
            f"| {row.required_ratio:.3g} | {met} | {row.note} |"
        )
    return "\n".join(lines)
