"""Writing output files so that a failure leaves the old ones whole."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from spray_planner.errors import InputError
from spray_planner.files.text import read_bytes


def replace_files(folder: str | Path, contents: Mapping[str, bytes | str | None]) -> None:
    """Put all of `contents` into `folder`, or on any error none of them. Text is UTF-8.

    A content of None removes that file. Each file changes in one step, so a reader sees the old
    file or the new, never a part of either.
    """
    folder = Path(folder)
    for name in contents:
        if os.path.isdir(folder / name):
            raise InputError(
                f"cannot write {folder / name}: a folder has that name.", code="output.unwritable"
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            moves = [
                _stage(folder / name, content, Path(staging, str(k)))
                for k, (name, content) in enumerate(contents.items())
            ]
            _commit(moves)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(
            f"cannot write into {folder}: {reason}", code="output.unwritable"
        ) from None


def replace_file(file: Path, text: str, keep_previous: bool) -> None:
    """With `keep_previous`, an older file of that name becomes NAME.previous in the same step."""
    older = keep_previous and file.is_file()
    previous = {f"{file.name}.previous": read_bytes(file)} if older else {}
    replace_files(file.parent, {file.name: text, **previous})


def _stage(target: Path, content: bytes | str | None, stem: Path) -> tuple[Path, Path, Path]:
    """Prepare the new file and a spare of the old; either is absent where there is none."""
    new, old = stem.with_suffix(".new"), stem.with_suffix(".old")
    if content is not None:
        with new.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
    if target.exists():
        try:
            os.link(target, old)
        except OSError:  # a file system without hard links, as on a memory stick
            shutil.copyfile(target, old)
    return target, new, old


def _commit(moves: list[tuple[Path, Path, Path]]) -> None:
    begun = []
    try:
        for target, new, old in moves:
            begun.append((target, old))
            _move(new, target)
    except BaseException:
        for target, old in begun:
            _move(old, target)
        raise


def _move(source: Path, target: Path) -> None:
    if source.exists():
        os.replace(source, target)
    else:
        target.unlink(missing_ok=True)
