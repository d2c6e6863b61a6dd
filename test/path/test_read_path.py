import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from spray_planner.errors import InputError
from spray_planner.job.load import load_job
from spray_planner.part.mesh_file import load_part
from spray_planner.path.readers.table import write_path
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.path_file import read_path

XYZ = np.array([[-0.2, 0.05, 0.3], [0.0, 0.06, 0.31], [0.1, -0.05, 0.29], [0.2, 0.0, 0.3]])
RPY = np.array([[3.0, 0.1, 1.2], [3.1, -0.1, 1.4], [-3.0, 0.2, 1.5], [2.9, 0.0, 1.7]])
TURN = Rotation.from_euler("xyz", RPY)
QUAT, AIM, INDEX = TURN.as_quat(), TURN.apply([0, 0, 1]), np.arange(1, 5)[:, None]
WXYZ, GUN = np.roll(QUAT, 1, axis=1), np.array([[1], [1], [0], [0]])


def table(header, *columns):
    rows = (",".join(f"{value:.9g}" for value in row) for row in np.hstack(columns))
    return "\n".join([header, *rows])


def with_column(title, cell, text):
    header, *rows = text.split("\n")
    return "\n".join([f"{header},{title}", *(f"{row},{cell}" for row in rows)])


@pytest.fixture
def job(tmp_path):
    trimesh.creation.box([0.6, 0.6, 0.02]).export(tmp_path / "plate.stl")
    gun = {"model": "cauchy", "standoff": 0.3, "scale": 0.1, "peak_um_s": 1}
    keys = {"part.mesh": tmp_path / "plate.stl", "path.file": tmp_path / "path.csv", "gun": gun}
    return lambda **more: load_job(None, {**keys, "film.target_um": 25, **more})


@pytest.fixture
def read(tmp_path, job):
    def read(text, more=None, **keys):
        (tmp_path / "path.csv").write_text(text, encoding="utf-8")
        return read_path(job(path=keys, **(more or {})))

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (table("x,y,z,qx,qy,qz,qw", XYZ, QUAT), {}),
        (table("QW,QX,QY,QZ,X,Y,Z", WXYZ, XYZ), {}),
        (table("i,x,y,z,quat_x,quat_y,quat_z,w,score", INDEX, XYZ, QUAT, INDEX + 0.5), {}),
        (table("x [mm],y [mm],z [cm],qx,qy,qz,qw", XYZ * [1000, 1000, 100], QUAT), {}),
        (table("x,y,z,qx,qy,qz,qw", XYZ / 0.0254, QUAT), {"unit": "in"}),
        (table("x_mm,y_mm,z_mm,qx,qy,qz,qw", XYZ * 1000, QUAT), {"unit": "mm"}),
        (table("x,y,z,roll,pitch,yaw", XYZ, RPY), {}),
        (table("x,y,z,rot_w,rot_x,rot_y,rot_z", XYZ, WXYZ), {}),
        (table("Units: mm, deg\nx,y,z,roll,pitch,yaw", XYZ * 1000, np.degrees(RPY)), {}),
        (with_column("unit", "mm", table("x,y,z,qx,qy,qz,qw", XYZ * 1000, QUAT)), {}),
        (with_column("frame_id", "/base_link", table("x,y,z,qx,qy,qz,qw", XYZ, QUAT)), {}),
        (
            with_column("frame_id", "world", table("x,y,z,qx,qy,qz,qw", XYZ, QUAT)),
            {"frame": "base_link"},
        ),
        (table("x,y,z,Yaw (°),Pitch (°),Roll (°)", XYZ, np.degrees(RPY[:, ::-1])), {}),
        (table("x,y,z,roll,pitch,yaw", XYZ, np.degrees(RPY)), {"angle_unit": "deg"}),
        (table("x,y,z,rotvec_x,rotvec_y,rotvec_z", XYZ, TURN.as_rotvec()), {}),
        (
            table("X,Y,Z,A,B,C", XYZ, RPY[:, ::-1]),
            {"columns": ["x", "y", "z", "yaw", "pitch", "roll"]},
        ),
        (table("", INDEX, XYZ, RPY), {"columns": ["skip", "x", "y", "z", "roll", "pitch", "yaw"]}),
        (table("", XYZ, QUAT), {}),
        (table("", XYZ, WXYZ), {}),
        (table("Door", INDEX, XYZ, QUAT, GUN), {}),
        (
            table(
                "%time,"
                + ",".join(f"field.pose.position.{c}" for c in "xyz")
                + "".join(f",field.pose.orientation.{c}" for c in "xyzw"),
                *(INDEX, XYZ, QUAT),
            ),
            {},
        ),
    ],
)
def test_each_way_to_give_poses_reads_the_same(read, text, keys):
    path = read(text, **keys)
    assert np.allclose(path.xyz, XYZ) and path.roll_given
    assert (Rotation.from_quat(path.quat_xyzw) * TURN.inv()).magnitude().max() < 1e-7


@pytest.mark.parametrize(
    "text",
    [
        table("x,y,z,i,j,k", XYZ, AIM),
        table("x,y,z,nx,ny,nz", XYZ, 3 * AIM),
        table("", XYZ, AIM),
        table("", INDEX, XYZ, AIM),
    ],
)
def test_a_direction_gives_the_spray_axis_and_no_roll(read, text):
    path = read(text)
    assert np.allclose(path.xyz, XYZ) and not path.roll_given
    assert np.allclose(Rotation.from_quat(path.quat_xyzw).apply([0, 0, 1]), AIM)


def test_a_direction_straight_up_is_not_taken_for_no_orientation(read):
    quat = read("x,y,z,i,j,k\n0,0,0,0,0,1\n1,0,0,0,0,1\n").quat_xyzw
    assert np.allclose(quat[:, :2], 0) and not np.allclose(quat[:, 2], 0)


@pytest.mark.parametrize("header", ["x,y,z,gun", ""])
def test_positions_alone_with_a_gun_column(read, header):
    path = read(table(header, XYZ, GUN))
    assert path.quat_xyzw is None and path.gun.tolist() == [True, True, False, False]


def test_the_gun_column_takes_words(read):
    path = read("x,y,z,Spray On\n0,0,0,ON\n1,0,0,false\n2,0,0,1.0\n")
    assert path.gun.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (table("x,y,z,roll,pitch,yaw", XYZ, np.degrees(RPY)), {}, "line 2: .*path.angle_unit: deg"),
        (table("x,y,z,rx,ry,rz", XYZ, RPY), {}, "(?s)roll, pitch, yaw.*rotvec_x"),
        (table("x,y,z,q1,q2,q3,q4", XYZ, QUAT), {}, "(?s)qx, qy, qz, qw.*qw, qx, qy, qz"),
        (table("x,y,z,rollen,nicken,gieren", XYZ, RPY), {}, "'rollen'.* may be an orientation"),
        (table("x,y,z,Zustand", XYZ, GUN), {}, "'Zustand' holds on and off"),
        (table("x,y,z,pressure", XYZ, INDEX), {}, "'pressure' changes along the path"),
        (table("x,y,z,gun", XYZ, GUN * 2), {}, "line 2: column 'gun' holds '2'"),
        (table("x,y,z,qx,qy,qz", XYZ, QUAT[:, :3]), {}, "lacks qw"),
        (table("x,y,z,theta,phi", XYZ, RPY[:, :2]), {}, "'theta', 'phi' may be an orientation"),
        (with_column("header.frame_id", "base", table("x,y,z", XYZ)), {}, "names the frame 'base'"),
        ("x,y,z,unit\n0,0,0,mm\n1,0,0,in\n", {}, "names both in and mm"),
        (table("", INDEX / 10, XYZ, AIM), {}, r"path.columns: \[skip, x, y, z, i, j, k\]"),
        (table("x,y,height", XYZ), {}, "lacks z"),
        (table("x,y,z,x,y,z,w", XYZ, QUAT), {}, "more than one 'x'"),
        (table("x (mm),y,z", XYZ), {}, "'y' has no unit"),
        (table("x (yd),y (yd),z (yd)", XYZ), {}, "is in 'yd'"),
        (table("x_mm,y_mm,z_mm", XYZ), {"unit": "m"}, "is in mm, but path.unit says m"),
        (table("", XYZ, RPY), {}, r"(?s)no header.*path.columns: \[x, y, z, roll, pitch, yaw\]"),
        (table("", XYZ + 5, QUAT), {}, "either order"),
        (table("", XYZ, RPY), {"columns": ["x", "y", "z"]}, "names 3 columns, but .* has 6"),
        (table("", XYZ, GUN), {"columns": ["x", "y", "z", "gnu"]}, "'gnu' is unknown.*'gun'"),
        (table("x,y,z,i,j,k", XYZ, AIM * GUN), {}, "line 4: the direction is zero"),
        (table("x,y,z", XYZ), {"frame": "table"}, "path.frame: frame 'table' is unknown"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_a_path_in_the_parts_frame_moves_with_it(read):
    pose = {"part.pose": {"xyz": [1, 2, 3], "rpy": [np.pi / 2, 0, 0]}}
    path = read(table("x,y,z,qx,qy,qz,qw", XYZ, QUAT), pose, frame="part")
    assert np.allclose(path.xyz, XYZ[:, [0, 2, 1]] * [1, -1, 1] + [1, 2, 3])
    aim = Rotation.from_quat(path.quat_xyzw).apply([0, 0, 1])
    assert np.allclose(aim, AIM[:, [0, 2, 1]] * [1, -1, 1])
    unaimed = read(table("x,y,z,qx,qy,qz,qw", XYZ, [[0, 0, 0, 1]] * 4), pose, frame="part")
    assert unaimed.quat_xyzw.tolist() == [[0, 0, 0, 1]] * 4


def test_a_path_in_a_urs_base_is_turned(read, shared):
    robot = {"robot": {"urdf": shared / "data/urdf/ur3e.urdf", "max_joint_acceleration": 10}}
    assert np.allclose(read(table("x,y,z", XYZ), robot, frame="base").xyz, XYZ * [-1, -1, 1])


@pytest.mark.parametrize("roll_given", [True, False])
def test_a_written_path_reads_back(job, roll_given):
    write_path(job().path.file, TaughtPath(XYZ, QUAT, GUN[:, 0] > 0, roll_given))
    path = read_path(job())
    assert np.allclose(path.xyz, XYZ) and path.roll_given == roll_given
    assert np.allclose(Rotation.from_quat(path.quat_xyzw).apply([0, 0, 1]), AIM, atol=1e-6)
    assert path.gun.tolist() == [True, True, False, False]


def test_the_puzzles_path_lies_on_its_mesh(job, shared):
    folder = shared / "data/files/puzzle"
    keys = {"file": folder / "puzzle_bent.csv", "unit": "mm"}
    puzzle = job(path=keys, part={"mesh": folder / "puzzle_bent.dae"})
    path, part = read_path(puzzle), load_part(puzzle.part)
    assert len(path.xyz) == 437 and not path.roll_given
    assert path.xyz[0] == pytest.approx([0.0789071, 0, 0.0237139])
    mesh = trimesh.Trimesh(part.vertices, part.faces)
    assert trimesh.proximity.closest_point(mesh, path.xyz)[1].max() < 0.004  # 3 mm off its edge


def saved_at_random(random):
    """A path's positions in metres, and its table with a random mix of every habit."""
    count = random.choice([2, 5, 70])
    unit, size = [("m", 1), ("mm", 1e-3), ("in", 0.0254)][random.integers(3)]
    values = np.round(random.uniform(-2, 2, (count, 3)) / size, digits := random.choice([1, 2, 4]))
    separator = random.choice([",", ", ", ";", "; ", "\t", " ", "|"])
    mark = "." if "," in separator else random.choice([".", ","])
    form = random.choice(["{} ({})", "{}_{}", "{}[{}]"])
    columns = [
        [form.format(name, unit), *(f"{value:.{digits}f}".replace(".", mark) for value in column)]
        for name, column in zip("xyz", values.T, strict=True)
    ]
    extra = ["No", *map(str, range(count))], ["note", *["Tür"] * count], ["gun", *["on"] * count]
    columns += [each for each in extra if random.random() < 0.5]
    columns = [columns[k] for k in random.permutation(len(columns))]
    lines = [separator.join(row) for row in zip(*columns, strict=True)]
    lines[0] = lines[0].upper() if random.random() < 0.5 else lines[0]
    lines.insert(random.integers(len(lines)), "")
    titles = "Door 12, left", "Exported 01.02.2024 10:15", f"Speed{separator}300", "# by hand"
    lines = [title for title in titles if random.random() < 0.3] + lines
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return values * size, random.choice(["\n", "\r\n"]).join(lines).encode(encoding)


def test_habits_in_any_mix_give_the_same_positions(job):
    random, loaded = np.random.default_rng(0), job()
    for _ in range(400):
        xyz, content = saved_at_random(random)
        loaded.path.file.write_bytes(content)
        assert np.allclose(read_path(loaded).xyz, xyz), content
