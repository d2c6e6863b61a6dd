"""The taught path that a job names."""

from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.path.table import read_path_table
from spray_planner.path.taught import TaughtPath


def read_path(job: Job) -> TaughtPath:
    """The poses in `path.file`, in metres in the base frame, and otherwise as taught."""
    file = job.path.file
    if file is None:
        raise InputError("the job has no path.file. `spray-planner init` can lay a raster.")
    readings = read_path_table(file, job.path)
    if len(readings) > 1:
        raise InputError(f"{file} has no header. Set {' or '.join(readings)}.")
    return next(iter(readings.values()))
