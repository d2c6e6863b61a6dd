"""Digests of the files that a job leads to, wherever they lie and whichever line ends they have.

Saved plans hold these digests, so what an existing one covers must not change. Whatever else a
file leads to goes into a second digest: its detail.
"""

import hashlib
import json
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from spray_planner.errors import InputError
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.collision.srdf import read_srdf
from spray_planner.kinematics.model.description import find_mesh
from spray_planner.part.packages import locate
from spray_planner.part.readers.markup import parse_xml
from spray_planner.planning.inputs.companions import companions, dependencies

FILE = "sha256:"
MISSING = FILE + "missing"
DIGITS = 16
_BLOCK_BYTES = 2**24
_MOST_BLOCKS = 32  # a larger file is sampled
_SETTLED_NS = 2 * 10**9  # the coarsest file system's clock: a newer file may change unstamped

Stamp = tuple[int, int, int, int]


def stamp(file: Path) -> Stamp | None:
    """What changes when a file does."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Digester:
    """`robot` says where packages lie. `stamps` gains each file that is looked at."""

    def __init__(self, robot: RobotSettings | None = None) -> None:
        self._robot = robot
        self.stamps: dict[Path, Stamp | None] = {}

    def file(self, file: Path) -> str:
        """Of a file with those that belong to it, or of a bag's folder."""
        try:
            return _joined(self._content(each) for each in companions(locate(file, self._robot)))
        except (InputError, OSError):  # its reader says what is wrong
            return MISSING

    def file_detail(self, file: Path, may_sample: bool = False) -> str | None:
        """Of the further files that it calls on, and of all of a huge one unless `may_sample`."""
        try:
            file = locate(file, self._robot)
            texts = [self._content(each) for each in dependencies(file)]
            huge = (each for each in companions(file) if _is_huge(each) and not may_sample)
            texts += [self._content(each, whole=True) for each in huge]
        except (InputError, OSError):
            return None
        return _joined(texts) if texts else None

    def srdf_detail(self, robot: RobotSettings) -> str:
        """Of the SRDF with any xacro expanded."""
        try:
            root = parse_xml(read_srdf(robot), "")
        except InputError:
            return MISSING
        return _of_elements(root.iter())

    def urdf(self, text: str, robot: RobotSettings) -> str:
        """Of a URDF's links and joints and their meshes: not of its layout, comments or drivers."""
        try:
            root = ElementTree.fromstring(text.lstrip("\ufeff \t\r\n"))
        except ElementTree.ParseError:
            return _joined([text])
        return _of_elements(self._body(root, robot, detailed=False))

    def urdf_detail(self, text: str, robot: RobotSettings) -> str:
        """The same as the planner reads it, which is more leniently, and with the limits that
        <ros2_control> states."""
        try:
            root = parse_xml(text, "")
        except InputError:
            return MISSING
        limits = []
        for joint in root.iterfind("ros2_control/joint"):
            for param in joint.iterfind("command_interface/param[@name]"):
                param.set("value", (param.text or "").strip())
            stated = [each for each in joint if each.tag == "limits" or len(each)]
            stated = [each for each in stated if each.tag != "state_interface"]
            limits += [joint, *(e for each in stated for e in each.iter())] if stated else []
        return _of_elements([*self._body(root, robot, detailed=True), *limits])

    def _body(
        self, root: ElementTree.Element, robot: RobotSettings, detailed: bool
    ) -> list[ElementTree.Element]:
        for mesh in root.iter("mesh"):
            address = mesh.get("filename", "")
            found = find_mesh(address, robot)
            mesh.set("filename", self.file(found) if found else Path(address).name)
            if found and detailed:
                mesh.set("detail", self.file_detail(found) or "")
        return [inner for each in root if each.tag in ("link", "joint") for inner in each.iter()]

    def _content(self, file: Path, whole: bool = False) -> str:
        self.stamps[file] = now = stamp(file)
        settled = now is not None and time.time_ns() - max(now[2:]) > _SETTLED_NS
        return _remembered(file, whole, now) if settled else _hashed(file, whole)


@lru_cache(maxsize=256)
def _remembered(file: Path, whole: bool, _stamp: Stamp) -> str:
    return _hashed(file, whole)


def _hashed(file: Path, whole: bool) -> str:
    if not file.is_file():
        raise FileNotFoundError(file)
    total, size = hashlib.sha256(), file.stat().st_size
    starts = range(0, size, _BLOCK_BYTES)
    if _is_huge(file) and not whole:
        total.update(str(size).encode())
        starts = starts[:: len(starts) // _MOST_BLOCKS + 1]
    with file.open("rb") as stream:
        for start in starts:
            stream.seek(start)
            total.update(stream.read(_BLOCK_BYTES).replace(b"\r\n", b"\n"))
    return total.hexdigest()


def _is_huge(file: Path) -> bool:
    return file.stat().st_size > _MOST_BLOCKS * _BLOCK_BYTES


def _of_elements(elements: Iterable[ElementTree.Element]) -> str:
    return _joined(json.dumps([each.tag, sorted(each.attrib.items())]) for each in elements)


def _joined(texts: Iterable[str]) -> str:
    return FILE + hashlib.sha256("\n".join(texts).encode()).hexdigest()[:DIGITS]
