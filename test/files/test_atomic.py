import os

import pytest

from spray_planner.errors import InputError
from spray_planner.files.atomic import replace_files


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_files_are_written_replaced_and_removed(tmp_path):
    folder = tmp_path / "new" / "out"
    replace_files(folder, {"a": "µ", "b": b"1", "other": "kept"})
    replace_files(folder, {"a": "2", "b": None, "c": "µ", "never": None})
    assert contents(folder) == {"a": b"2", "c": "µ".encode(), "other": b"kept"}


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_half_way_leaves_the_old_files(tmp_path, monkeypatch, step, fault):
    replace_files(tmp_path, {"a": "old a", "b": "old b", "gone": "old"})
    before, real, calls = contents(tmp_path), getattr(os, step), []

    def fail_the_third(*args):
        calls.append(args)
        if len(calls) == 3:
            raise fault
        return real(*args)

    monkeypatch.setattr(os, step, fail_the_third)
    with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        replace_files(tmp_path, {"gone": None, "added": "new", "a": "new", "b": "new"})
    assert contents(tmp_path) == before


def test_a_folder_in_the_way_is_named(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="a folder has that name"):
        replace_files(tmp_path, {"a": "1", "b": "2"})
    assert not (tmp_path / "a").exists()
