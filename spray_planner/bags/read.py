"""One reader for every kind of bag. Messages come out as ROS 2 would have sent them."""

import heapq
import re
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from spray_planner.errors import InputError, SprayPlannerError, reading
from spray_planner.files.text import require_file, suggestion
from spray_planner.files.yaml_file import read_yaml

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_STORAGE = re.compile(r".*\.(bag|(db3|mcap)(\.zstd)?)")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}


@dataclass(frozen=True)
class Topic:
    type: str
    """As in `nav_msgs/msg/Path`."""
    count: int


@cache
def message_types() -> Typestore:
    """The standard messages. Those that we read are the same in every release of ROS."""
    return get_typestore(Stores.ROS2_JAZZY)


class Bag:
    """An open bag. Topic names begin with a slash; times are those of recording."""

    def __init__(self, path: Path, readers: list[Any]) -> None:
        self.path = path
        self._readers = readers
        self.topics: dict[str, Topic] = {}
        """The topics that hold messages."""
        for link in (link for reader in readers for link in reader.connections if link.msgcount):
            before = self.topics.get(_rooted(link.topic), Topic("", 0)).count
            kind = _RENAMED.get(link.msgtype, link.msgtype)
            self.topics[_rooted(link.topic)] = Topic(kind, before + link.msgcount)

    def topic(self, name: str, setting: str) -> str:
        """The bag's name for a topic that the key or option `setting` asks for."""
        if _rooted(name) not in self.topics:
            raise InputError(
                f"{setting}: {self.path} has no messages on {name}."
                f"{suggestion(_rooted(name), self.topics, 0.8)} {self.listing(self.topics)}",
                code="bag.topic",
            )
        return _rooted(name)

    def of_type(self, *types: str) -> list[str]:
        """The topics that have one of these types."""
        return sorted(name for name, topic in self.topics.items() if topic.type in types)

    def listing(self, names: Collection[str], title: str = "It holds:") -> str:
        """These topics, one a line, with their types and counts."""
        rows = [f"  {n}  {self.topics[n].type}, {self.topics[n].count} messages" for n in names]
        return "\n".join([title, *sorted(rows)]) if rows else "It is empty."

    def raw(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """The topic, the time in nanoseconds and the CDR bytes of each message, in time order."""
        streams = [self._stream(reader, set(map(_rooted, topics))) for reader in self._readers]
        with _blaming(self.path):
            yield from heapq.merge(*streams, key=lambda entry: entry[1])

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """As `raw`, with each message decoded into an object that has the message's fields."""
        with _blaming(self.path):
            for topic, time_ns, data in self.raw(topics):
                yield topic, time_ns, message_types().deserialize_cdr(data, self.topics[topic].type)

    def _stream(self, reader: Any, topics: set[str]) -> Iterator[tuple[str, int, bytes]]:
        links = [link for link in reader.connections if _rooted(link.topic) in topics]
        for link, time_ns, data in reader.messages(links) if links else ():
            topic = _rooted(link.topic)
            if isinstance(reader, rosbag1.Reader):
                data = message_types().ros1_to_cdr(data, self.topics[topic].type)
            elif data[:4] == _ZSTD_MAGIC:
                data = zstd.decompress(data)
            yield topic, time_ns, bytes(data)


@contextmanager
def open_bag(path: str | Path) -> Iterator[Bag]:
    """Open a bag's folder or `metadata.yaml`, or one `.db3`, `.mcap`, `.zstd` or `.bag` file."""
    path = Path(path)
    with ExitStack() as stack, reading(path):
        readers = []
        for file in _storage_files(path):
            with _blaming(file):
                kind: Any = rosbag1.Reader if file.suffix == ".bag" else rosbag2.Reader
                readers.append(stack.enter_context(kind(_readable(file, stack))))
        yield Bag(path, readers)


def _storage_files(path: Path) -> list[Path]:
    """The files are read one by one, so a recording that never got its metadata still opens."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        require_file(path)
        if not _STORAGE.fullmatch(path.name):
            raise InputError(
                f"{path} is not a bag: give its folder, or a .db3, .mcap or .bag file.",
                code="bag.unreadable",
            )
        return [path]
    files = []
    with suppress(InputError, KeyError, TypeError):  # a recorder that is cut off leaves it empty
        about = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        files = [folder / Path(name).name for name in about["relative_file_paths"]]
    if files:
        for file in files:
            require_file(file, f"a part of the bag {folder} is missing: ")
        return files
    files = sorted(file for file in folder.iterdir() if _STORAGE.fullmatch(file.name))
    if not files:
        raise InputError(
            f"{folder} is not a bag: it has no .db3, .mcap or .bag file.", code="bag.unreadable"
        )
    if len({re.sub(r"_\d+\.\w+(\.zstd)?$", "", file.name) for file in files}) > 1:
        names = ", ".join(file.name for file in files)
        raise InputError(
            f"{folder} holds several bags. Name one of: {names}.", code="bag.unreadable"
        )
    return files


def _readable(file: Path, stack: ExitStack) -> Path:
    """The file, or a temporary copy of it that rosbags can read in full."""
    journal = Path(f"{file}-wal")
    unmerged = journal.exists() and journal.stat().st_size > 0  # the recorder was cut off
    if file.suffix != ".zstd" and not unmerged and not re.search(r"[#?%]", str(file)):
        return file
    suffix = Path(file.name.removesuffix(".zstd")).suffix
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy" + suffix)
    opener: Any = zstd.open if file.suffix == ".zstd" else open
    with opener(file, "rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    if unmerged:
        shutil.copyfile(journal, f"{copy}-wal")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode=DELETE")
    return copy


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    """A damaged bag fails in any of a dozen ways, in rosbags, SQLite or a decompressor."""
    try:
        yield
    except SprayPlannerError:
        raise
    except Exception as error:
        raise InputError(
            f"cannot read the bag {file}: {error}\nIf the recording was cut off, try "
            "`mcap recover` or `rosbag reindex`.",
            code="bag.unreadable",
        ) from error


def _rooted(topic: str) -> str:
    return "/" + topic.lstrip("/")
