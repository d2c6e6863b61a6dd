"""Bags written by rosbags in every container, from messages given as plain values."""

from dataclasses import dataclass

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job

EPOCH_S = 1_700_000_000
ROS2, ROS1 = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)
ROS1.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)


@dataclass
class Messages:
    """Poses are (x, y, z, qx, qy, qz, qw); times are seconds after EPOCH_S, or None for zero."""

    store: object

    def make(self, kind, *fields):
        package, name = kind.split("/")
        return self.store.types[f"{package}/msg/{name}"](*fields)

    def header(self, time_s, frame=""):
        seconds = (0, 0) if time_s is None else divmod(nanoseconds(time_s), 10**9)
        stamp = self.make("builtin_interfaces/Time", *seconds)
        return self.make("std_msgs/Header", *([0] if self.store is ROS1 else []), stamp, frame)

    def pose(self, time_s, frame, row):
        point = self.make("geometry_msgs/Point", *row[:3])
        pose = self.make(
            "geometry_msgs/Pose", point, self.make("geometry_msgs/Quaternion", *row[3:])
        )
        return self.make("geometry_msgs/PoseStamped", self.header(time_s, frame), pose)

    def path(self, time_s, frame, rows):
        poses = [self.pose(None, "", row) for row in rows]
        return self.make("nav_msgs/Path", self.header(time_s, frame), poses)

    def tf(self, time_s, parent, child, row):
        shift = self.make("geometry_msgs/Vector3", *row[:3])
        turn = self.make("geometry_msgs/Quaternion", *row[3:])
        both = self.make("geometry_msgs/Transform", shift, turn)
        stamped = self.make(
            "geometry_msgs/TransformStamped", self.header(time_s, parent), child, both
        )
        return self.make("tf2_msgs/TFMessage", [stamped])

    def joints(self, time_s, names, positions):
        values = np.array(positions, float), np.empty(0), np.empty(0)
        return self.make("sensor_msgs/JointState", self.header(time_s), list(names), *values)

    def flag(self, time_s, value):
        return self.make("std_msgs/Bool", value)

    def whole(self, time_s, value):
        return self.make("std_msgs/Int32", value)

    def text(self, time_s, value):
        return self.make("std_msgs/String", value)


def nanoseconds(time_s):
    return EPOCH_S * 10**9 + round(time_s * 1e9)


@pytest.fixture
def record(tmp_path):
    """`record(entries)` writes (topic, time of recording, kind of message, its values) to a bag."""

    def record(entries, storage="sqlite3", compression=None, name="bag"):
        if storage == "ros1":
            store, writer = ROS1, rosbag1.Writer(tmp_path / f"{name}.bag")
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            store, writer = ROS2, rosbag2.Writer(tmp_path / name, version=9, storage_plugin=plugin)
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        serialise = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
        links = {}
        with writer:
            for topic, time_s, kind, *values in sorted(entries, key=lambda entry: entry[1]):
                message = getattr(Messages(store), kind)(*values)
                if topic not in links:
                    links[topic] = writer.add_connection(
                        topic, message.__msgtype__, typestore=store
                    )
                data = serialise(message, message.__msgtype__)
                writer.write(links[topic], nanoseconds(time_s), data)
        return writer.path

    return record


@pytest.fixture
def job_for():
    """The example job, with its path taken from a bag."""
    return lambda bag, **keys: load_job(EXAMPLE_JOB, {"path.file": bag, "path": keys})
