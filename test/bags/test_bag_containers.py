import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml

from spray_planner.bags.read import Topic, open_bag
from spray_planner.bags.write import write_bag
from spray_planner.errors import InputError

POSES = [("/pose", k, "pose", k, "base_link", (k, 0, 0, 0, 0, 0, 1)) for k in range(6)]
POSE = "geometry_msgs/msg/PoseStamped"


def xs(path):
    with open_bag(path) as bag:
        return [message.pose.position.x for _, _, message in bag.messages(["pose"])]


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *((storage, mode) for storage in ("sqlite3", "mcap") for mode in (None, "FILE", "MESSAGE")),
        ("mcap", "STORAGE"),
        *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
    ],
)
def test_every_container_gives_the_same_bytes(record, storage, compression):
    with open_bag(record(POSES, name="plain")) as bag:
        expected = list(bag.raw(["/pose"]))
    path = record(POSES, storage, compression)
    for each in [path, *(path.iterdir() if path.is_dir() else ())]:
        with open_bag(each) as bag:
            assert bag.topics == {"/pose": Topic(POSE, 6)}
            assert list(bag.raw(["/pose"])) == expected


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_split_bag_with_and_without_its_metadata(record, tmp_path, storage):
    folder, names = tmp_path / "run #1", []
    folder.mkdir()
    for k, number in enumerate((2, 10)):
        piece = record(POSES[3 * k : 3 * k + 3], storage, name=f"run_{number}")
        names.append(shutil.move(next(piece.glob("run_*")), folder))
    assert xs(folder) == list(range(6))
    about = yaml.safe_load((piece / "metadata.yaml").read_text())
    about["rosbag2_bagfile_information"]["relative_file_paths"] = names
    (folder / "metadata.yaml").write_text(yaml.safe_dump(about))
    assert xs(folder) == list(range(6))
    next(folder.glob("run_2.*")).unlink()
    with pytest.raises(InputError, match=r"a part of the bag .* is missing: .*run_2"):
        xs(folder)


def test_a_bag_without_type_definitions(record):
    folder = record(POSES)
    with closing(sqlite3.connect(folder / "bag.db3")) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    assert xs(folder) == list(range(6))


def test_messages_still_in_the_journal_of_a_cut_off_recording_count(record, tmp_path):
    folder = record(POSES[:1])
    with closing(sqlite3.connect(folder / "bag.db3")) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 1, data FROM messages"
        )
        shutil.copytree(folder, tmp_path / "cut")
    assert xs(tmp_path / "cut") == [0, 0]


@pytest.mark.parametrize("storage", ["sqlite3", "mcap", "ros1"])
def test_a_damaged_bag_is_named(record, storage):
    path = record(POSES, storage)
    file = next(path.glob("bag.*")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[:700])
    with pytest.raises(InputError, match=f"cannot read the bag .*{file.name}"):
        xs(path)


def test_what_is_not_one_bag_is_refused(record, tmp_path):
    with pytest.raises(InputError, match="is not a bag"):
        xs(tmp_path)
    record(POSES, "ros1", name="monday"), record(POSES, "ros1", name="friday")
    with pytest.raises(InputError, match=r"several bags.*friday\.bag, monday\.bag"):
        xs(tmp_path)


def test_a_written_bag_replaces_the_last_only_when_complete(record, tmp_path):
    with open_bag(record(POSES)) as bag:
        entries = list(bag.raw(["/pose"]))

    def write(count, fault=None):
        with write_bag(tmp_path / "out" / "run") as out:
            for topic, time_ns, data in entries[:count]:
                out.write(topic, POSE, time_ns, data, latched=True)
            if fault:
                raise fault

    write(2), write(3)
    with pytest.raises(KeyboardInterrupt):
        write(5, KeyboardInterrupt())
    assert xs(tmp_path / "out" / "run") == [0, 1, 2]
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["run"]
    (tmp_path / "out" / "run" / "notes.txt").touch()
    with pytest.raises(InputError, match="would replace other files"):
        write(1)
