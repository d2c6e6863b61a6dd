import pytest
from scenes import make_job

from spray_planner.planning.inputs.path_file import read_path


@pytest.fixture
def program(tmp_path):
    """Saves a program as a Windows controller would, and reads it as a job's path."""

    def read(name, text, **changes):
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
        return read_path(make_job(tmp_path, path__file=str(tmp_path / name), **changes))

    return read
