import json
import re
import struct
import tracemalloc

import numpy as np
import pytest
import trimesh
from scipy.spatial import cKDTree

from spray_planner.errors import InputError
from spray_planner.job.load import load_job
from spray_planner.job.settings.part import PartSettings
from spray_planner.part.mesh import face_vectors
from spray_planner.part.mesh_file import load_part
from spray_planner.part.readers import formats, mesh_data
from spray_planner.part.readers.polygons import triangulate

SIZE = [0.4, 0.3, 0.1]
KINDS = {"stl": "stl", "stl_ascii": "STL", "obj": "obj", "ply": "ply", "dae": "dae", "glb": "glb"}


def box(scale=1):
    return trimesh.creation.box(np.multiply(SIZE, scale))


def exported(mesh, kind, **options):
    data = mesh.export(file_type=kind, **options)
    return data.encode() if isinstance(data, str) else data


def stl(corners):
    rows = (struct.pack("<12fH", 0, 0, 0, *np.ravel(each), 0) for each in corners)
    return b"solid, though binary".ljust(80) + struct.pack("<I", len(corners)) + b"".join(rows)


def volume(part):
    return trimesh.Trimesh(part.vertices, part.faces).volume


def is_the_box(part):
    sides = np.ptp(part.vertices, axis=0)
    return np.allclose([*sides, volume(part)], [*SIZE, np.prod(SIZE)]) and len(part.faces) == 12


@pytest.fixture
def load(tmp_path):
    def load(data, suffix="stl", **keys):
        (tmp_path / f"part.{suffix}").write_bytes(data)
        return load_part(PartSettings(mesh=tmp_path / f"part.{suffix}", **keys))

    return load


@pytest.mark.parametrize("kind", KINDS)
def test_each_format_gives_the_same_part(load, kind):
    part = load(exported(box(), kind), KINDS[kind], facing=(0, 0, 2))
    assert is_the_box(part)
    assert face_vectors(part.vertices, part.faces)[part.painted].sum(axis=0) == pytest.approx(
        [0, 0, 0.12]
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", ["stl_ascii", "obj", "ply"])
def test_text_formats_as_windows_saves_them(load, kind, encoding):
    text = exported(box(), kind, **({"encoding": "ascii"} if kind == "ply" else {})).decode()
    assert is_the_box(load(text.replace("\n", "\r\n").encode(encoding), KINDS[kind]))


@pytest.mark.parametrize("kind", ["stl_ascii", "obj"])
def test_decimal_commas(load, kind):
    assert is_the_box(load(exported(box(), kind).replace(b".", b","), KINDS[kind]))


def test_obj_with_groups_quads_relative_indices_and_no_material_file(load):
    square = "v 0 0 {z}\nv 1 0 {z}\nv 1 1 {z}\nv 0 1 {z}\nvn 0 0 1\n"
    text = f"mtllib gone.mtl\no a\n{square.format(z=0)}usemtl red\nf -4//1 -3//1 -2//1 -1//1\n"
    text += f"o b\n{square.format(z=1)}usemtl blue\nf\t5 6 7 # half\nf -4 -2 \\\n -1\nl 1 2\n"
    part = load(text.encode(), "obj")
    assert face_vectors(part.vertices, part.faces).tolist() == [[0, 0, 0.5]] * 4
    assert sorted(part.vertices[part.faces[:, 0], 2]) == [0, 0, 1, 1]


def test_gltf_scene_transforms_apply_and_a_mirror_keeps_the_outside(load, tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(box(), transform=trimesh.transformations.translation_matrix([2, 0, 0]))
    scene.add_geometry(box(), transform=np.diag([-2.0, 1, 1, 1]))
    files = scene.export(file_type="gltf")
    text = files.pop("model.gltf")
    with pytest.raises(InputError, match=r"the data of .* is missing"):
        load(text, "gltf")
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    part = load(text, "gltf")
    assert volume(part) == pytest.approx(3 * np.prod(SIZE))
    assert [part.vertices[:, 0].min(), part.vertices[:, 0].max()] == pytest.approx([-0.4, 2.2])
    assert "Y as its up axis" in part.warnings[0].text
    packed = json.loads(text) | {"extensionsRequired": ["KHR_draco_mesh_compression"]}
    with pytest.raises(InputError, match="KHR_draco_mesh_compression"):
        load(json.dumps(packed).encode(), "gltf")


def test_collada_unit_and_node_transform_apply_once(load):
    data = exported(box(1000), "dae").replace(
        b"<up_axis>", b'<unit name="mm" meter="0.001"/><up_axis>'
    )
    data = data.replace(b"<instance_geometry", b"<translate>500 0 0</translate><instance_geometry")
    data = data.replace(b'target="#', b'target="#broken')  # a material
    for keys in ({}, {"scale": 0.001}):
        part = load(data, "dae", **keys)
        assert is_the_box(part) and part.vertices.mean(axis=0) == pytest.approx([0.5, 0, 0])
    assert "overrides its own unit of 0.001 m" in load(data, "dae", scale=0.002).warnings[0].text


def test_repeated_and_flat_faces_and_padding_change_nothing(load):
    corners = box().triangles
    extra = [np.roll(corners[0], 1, axis=0), corners[3], corners[0][[0, 0, 1]]]
    part = load(stl([*corners, *extra]) + b"\0" * 64)
    assert is_the_box(part) and not part.warnings


def test_both_sides_of_a_sheet_stay(load):
    front = box().triangles[:1]
    part = load(stl([*front, *front[:, ::-1]]))
    assert len(part.faces) == 2 and not part.warnings


def test_a_few_nan_faces_are_left_out_but_many_are_refused(load):
    corners = trimesh.creation.icosphere(2).triangles.copy()
    corners[7, 0, 0] = np.nan
    assert "1 of 320 faces have a corner that is NaN or infinite, first face 8" in str(
        load(stl(corners)).warnings
    )
    corners[:40] = np.inf
    with pytest.raises(InputError, match="40 of 320 faces"):
        load(stl(corners))


def test_inverted_normals_get_a_message(load):
    corners = box().triangles.copy()
    inverted = load(stl(corners[:, ::-1]))
    assert is_the_box(inverted) and "inverted normals" in inverted.warnings[0].text
    flipped = load(stl(corners[:, ::-1]), flip_normals=True)
    assert is_the_box(flipped) and not flipped.warnings
    assert "inside out" in load(stl(corners), flip_normals=True).warnings[0].text
    with pytest.raises(InputError, match=r"no face .* part\.flip_normals: true"):
        load(stl(corners[box().face_normals[:, 2] < -0.5]), facing=(0, 0, 1))
    corners[0] = corners[0, ::-1].copy()
    assert "neighbours disagree at 3 edges" in load(stl(corners)).warnings[0].text


def test_an_unlikely_size_names_the_likely_unit(load):
    for keys in ({}, {"scale": 1}):
        with pytest.raises(
            InputError, match=r"400 m long, .* millimetres: set part\.scale: 0\.001"
        ):
            load(stl(box(1000).triangles), **keys)
    assert is_the_box(load(stl(box(1000).triangles), scale=0.001))
    with pytest.raises(InputError, match="probably in metres already"):
        load(stl(box().triangles), scale=0.001)
    assert "inches" in load(stl(box(1 / 0.0254).triangles)).warnings[0].text
    assert not load(stl(box(100).triangles), scale=1).warnings


@pytest.mark.parametrize("kind", [*KINDS, "ply_ascii"])
def test_a_file_that_is_cut_short_is_refused(load, kind):
    mesh = trimesh.creation.icosphere(1)
    data = exported(mesh, "ply", encoding="ascii") if kind == "ply_ascii" else exported(mesh, kind)
    cut = data.rindex(b" ") if kind == "obj" else int(0.9 * len(data))
    with pytest.raises(InputError, match=r"cut short|damaged"):
        load(data[:cut], KINDS.get(kind, "ply"))


@pytest.mark.parametrize(
    ("data", "suffix", "message"),
    [
        (exported(trimesh.PointCloud(box().vertices), "ply"), "ply", "point cloud"),
        (b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "obj", "point cloud"),
        (b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "obj", "damaged"),
        (b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2\n", "obj", "damaged"),
        (b"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "obj", "no face with any area"),
        (b"", "stl", "is empty"),
        (b"x,y,z\n1,2,3\n", "stl", "not STL"),
        (b"ISO-10303-21;", "step", "cut short, or is not STEP"),
        (b"version https://git-lfs.github.com/spec/v1\n", "stl", "Git LFS pointer"),
    ],
)
def test_what_is_no_mesh_is_named(load, data, suffix, message):
    with pytest.raises(InputError, match=message):
        load(data, suffix)


@pytest.mark.parametrize("kind", KINDS)
def test_too_many_triangles_are_refused_before_parsing(load, monkeypatch, kind):
    monkeypatch.setattr(mesh_data, "MAX_TRIANGLES", 10)
    monkeypatch.setattr("spray_planner.part.mesh_file.indexed", None)
    with pytest.raises(InputError, match=r"12 triangles in .* more than the limit of 10"):
        load(exported(box(), kind), KINDS[kind])


@pytest.mark.parametrize("name", ["ridged_panel", "long_beam", "fuselage"])
def test_facing_selects_the_faces_that_trimesh_normals_give(shared, name):
    settings = load_job(shared / "data/jobs" / name / "job.yaml", {"part.pose": None}).part
    mesh, part = trimesh.load(settings.mesh, force="mesh"), load_part(settings)
    chosen = mesh.face_normals @ settings.facing / np.linalg.norm(settings.facing) >= 0.5
    centres = part.vertices[part.faces[part.painted]].mean(axis=1)
    assert chosen.sum() == len(centres)
    assert cKDTree(mesh.triangles_center[chosen]).query(centres)[0].max() < 1e-6


@pytest.mark.parametrize("name", ["puzzle/puzzle_bent.dae", "snp_scan/part_scan.ply"])
def test_public_meshes_match_trimesh(shared, name):
    file = shared / "data/files" / name
    part, mesh = load_part(PartSettings(mesh=file)), trimesh.load(file, force="mesh")
    ours = trimesh.Trimesh(part.vertices, part.faces)
    assert ours.area == pytest.approx(mesh.area) and np.allclose(ours.bounds, mesh.bounds)


def ply(form, points, faces):
    header = (
        f"ply\nformat {form} 1.0\ncomment made for a test\nelement vertex {len(points)}\n"
        "property float x\nproperty float y\nproperty double z\nproperty uchar red\n"
        f"element face {len(faces)}\nproperty uchar flag\nproperty list uchar int vertex_indices\n"
        "end_header\n"
    )
    rows = [("ffdB", [*point, 9]) for point in points]
    rows += [(f"BB{len(face)}i", [7, len(face), *face]) for face in faces]
    if form == "ascii":
        return (header + "\n".join(" ".join(map(str, row)) for _, row in rows)).encode()
    order = "<" if "little" in form else ">"
    return header.encode() + b"".join(struct.pack(order + kinds, *row) for kinds, row in rows)


def collada_polygons(points, faces):
    data = exported(trimesh.Trimesh(points, [[0, 1, 2]], process=False), "dae").decode()
    source = re.search(r'<vertices id="([^"]+)"', data)[1]
    shape = (
        f'<polylist count="{len(faces)}"><input offset="0" semantic="VERTEX" source="#{source}"/>'
        f"<vcount>{' '.join(str(len(face)) for face in faces)}</vcount>"
        f"<p>{' '.join(str(k) for face in faces for k in face)}</p></polylist>"
    )
    return re.sub("(?s)<triangles.*</triangles>", shape, data).encode()


@pytest.mark.parametrize(
    "form", ["obj", "dae", "ascii", "binary_little_endian", "binary_big_endian"]
)
def test_concave_faces_of_mixed_sizes_keep_their_shape(load, form):
    outline = [(3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (0, -1), (3, -1)]
    points, faces = [(x, 0, y) for x, y in outline], [[0, 7, 8], list(range(8)), [0, 8, 9]]
    if form == "obj":
        lines = ["v {} {} {}".format(*point) for point in points]
        lines += ["f " + " ".join(str(k + 1) for k in face) for face in faces]
        part = load("\n".join(lines).encode(), "obj")
    elif form == "dae":
        part = load(collada_polygons(points, faces), "dae")
    else:
        part = load(ply(form, points, faces), "ply")
    areas = -face_vectors(part.vertices, part.faces)[:, 1]
    assert areas.min() > 0 and areas.sum() == pytest.approx(5 + 3)


def test_random_star_polygons_are_covered_exactly_once():
    random = np.random.default_rng(0)
    for size in random.integers(5, 40, 30):
        ring = random.uniform(0.2, 1, size) * np.exp(2j * np.pi * np.arange(size) / size)
        turn = trimesh.transformations.random_rotation_matrix(random.random(3))[:3, :3]
        points = np.column_stack([ring.real, ring.imag, np.zeros(size)]) @ turn.T
        areas = face_vectors(points, triangulate(points, np.arange(size), np.array([size])))
        assert (areas @ turn[:, 2]).min() > 0
        assert (areas @ turn[:, 2]).sum() == pytest.approx(
            (ring.conj() @ np.roll(ring, -1)).imag / 2
        )


def test_an_outsize_binary_stl_is_refused_by_its_header_alone(tmp_path):
    with (tmp_path / "scan.stl").open("wb") as stream:
        stream.write(bytes(80) + (6_000_000).to_bytes(4, "little"))
        stream.truncate(84 + 50 * 6_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="6,000,000 triangles"):
            formats.read_mesh_file(tmp_path / "scan.stl")
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
