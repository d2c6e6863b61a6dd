"""Writing a ROS 2 bag."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags import interfaces, rosbag2

from spray_planner.bags.read import message_types
from spray_planner.errors import InputError

_NEVER = interfaces.QosTime(0, 0)
_LATCHED = interfaces.Qos(
    interfaces.QosHistory.KEEP_LAST,
    1,
    interfaces.QosReliability.RELIABLE,
    interfaces.QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    interfaces.QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)


class BagWriter:
    """Takes serialised messages of the standard types. Use it from the thread that opened it."""

    def __init__(self, writer: rosbag2.Writer) -> None:
        self._writer = writer
        self._links: dict[str, interfaces.Connection] = {}

    def write(self, topic: str, kind: str, time_ns: int, cdr: bytes, latched: bool = False) -> None:
        """Add a message whose type `kind` is named as in `nav_msgs/msg/Path`."""
        if topic not in self._links:
            self._links[topic] = self._writer.add_connection(
                topic,
                kind,
                typestore=message_types(),
                offered_qos_profiles=[_LATCHED] if latched else [],
            )
        self._writer.write(self._links[topic], time_ns, cdr)


@contextmanager
def write_bag(folder: str | Path) -> Iterator[BagWriter]:
    """A new sqlite3 bag, which replaces an older one in `folder` only if the block succeeds."""
    folder = Path(folder)
    if folder.exists() and not (folder.is_dir() and all(map(_is_ours, folder.iterdir()))):
        raise InputError(
            f"cannot write the bag {folder}: it would replace other files.", code="output.exists"
        )
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as staging:
        new = Path(staging, "new", folder.name)
        with rosbag2.Writer(new, version=8) as writer:
            yield BagWriter(writer)
        if folder.exists():
            folder.rename(Path(staging, "old"))
        new.rename(folder)


def _is_ours(file: Path) -> bool:
    return file.name in ("metadata.yaml", f"{file.parent.name}.db3")
