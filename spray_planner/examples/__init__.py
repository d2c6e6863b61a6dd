"""The jobs that come with the package: a taught door, a sheet-metal cover, a whole stool, and a
planter that turns."""

from pathlib import Path

EXAMPLES = {
    name: Path(__file__).resolve().parent / name / "job.yaml"
    for name in ("door", "cover", "stool", "turntable")
}
EXAMPLE_JOB = EXAMPLES["door"]
EXAMPLE_BOOTH = Path(__file__).with_name("booth.yaml")
