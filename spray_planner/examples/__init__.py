"""The job that comes with the package: a car door on a trestle, and a six-axis arm."""

from pathlib import Path

EXAMPLE_JOB = Path(__file__).resolve().parent / "door" / "job.yaml"
