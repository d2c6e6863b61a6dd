import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # for ros_bench and mock_driver


@pytest.fixture(scope="session")
def job_file(tmp_path_factory):
    from ros_bench import write_job

    return write_job(tmp_path_factory.mktemp("job"))


@pytest.fixture
def bench(tmp_path):
    from ros_bench import Bench

    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture(scope="module")
def shared_bench(tmp_path_factory):
    """For the tests of one module that can take turns with the same processes."""
    from ros_bench import Bench

    with Bench(tmp_path_factory.mktemp("bench")) as bench:
        yield bench
