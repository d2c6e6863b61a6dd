"""Formats that place shapes in a scene: glTF, COLLADA, 3MF and STEP."""

import io
import json
import re
import struct
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from spray_planner.errors import InputError
from spray_planner.files.text import require_file
from spray_planner.files.workbooks import require_small_archive
from spray_planner.part.readers.mesh_data import (
    MAX_BYTES,
    MeshFile,
    Piece,
    assembled,
    in_single_precision,
    plain_text,
    require_few,
)

_NO_SHAPE = re.compile(
    r"(library|instance)_(image|effect|camera|light|animation|animation_clip)s?|library_materials|"
    r"bind_material"
)
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_3MF_UNITS_M = {
    "micron": 1e-6,
    "millimeter": 1e-3,
    "centimeter": 1e-2,
    "inch": 0.0254,
    "foot": 0.3048,
    "meter": 1.0,
}
_STEP_ANGLE_RAD, _STEP_SAG_SHARE = 0.12, 0.002


def read_gltf(data: bytes, file: Path) -> MeshFile:
    if data.startswith(b"glTF"):
        scene = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    else:
        data = plain_text(data)
        scene = json.loads(data)
    for extension in [*scene.get("extensionsRequired", ()), *scene.get("extensionsUsed", ())]:
        if re.search("draco|meshopt|mesh_quantization|gpu_instancing", extension):
            raise InputError(
                f"{file} uses {extension}. Export it again without that.", code="mesh.unsupported"
            )
    for buffer in scene.get("buffers", ()):
        if not buffer.get("uri", "data:").startswith("data:") and "%" not in buffer["uri"]:
            require_file(file.parent / buffer["uri"], f"the data of {file} is missing: ")
    placed = [scene["meshes"][node["mesh"]] for node in scene.get("nodes", ()) if "mesh" in node]
    shapes = [shape for mesh in placed for shape in mesh["primitives"]]
    accessors = [scene["accessors"][s.get("indices", s["attributes"]["POSITION"])] for s in shapes]
    require_few(sum(each["count"] for each in accessors) // 3, file)
    modes = {shape.get("mode", _TRIANGLES) for shape in shapes}
    if _FAN in modes:
        raise InputError(
            f"{file} has a triangle fan (mode 6). Export it with plain triangles.",
            code="mesh.unsupported",
        )
    if any("sparse" in each for each in scene.get("accessors", ())):
        raise InputError(
            f"{file} has sparse accessors. Export it again without those.", code="mesh.unsupported"
        )
    unused = {
        "points and lines": modes - {_TRIANGLES, _STRIP},
        "other scenes": len(scene.get("scenes", ())) > 1,
        "skins and morph targets": scene.get("skins") or any("targets" in s for s in shapes),
    }
    pieces = _pieces(data, "glb" if data.startswith(b"glTF") else "gltf", file, scene)
    mesh = assembled(pieces, file, ", ".join(name for name, held in unused.items() if held))
    return in_single_precision(replace(mesh, up="Y"), file)


def read_3mf(data: bytes, file: Path) -> MeshFile:
    require_small_archive(file, MAX_BYTES, "Export a coarser mesh.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".model")]
        models = [archive.read(name) for name in sorted(names, key=lambda name: name.count("/"))]
    require_few(sum(model.count(b"triangle ") for model in models), file)
    stated = re.search(rb"<(?:\w+:)?model\s[^>]*?\bunit=[\"'](\w+)", models[0])
    unit_m = _3MF_UNITS_M[stated[1].decode() if stated else "millimeter"]
    beams = "beam lattice" if any(b"beamlattice " in model for model in models) else ""
    return replace(assembled(_pieces(data, "3mf", file), file, beams), unit_m=unit_m)


def read_step(data: bytes, file: Path) -> MeshFile:
    """Open CASCADE turns the model into triangles, in metres by the file's own unit."""
    try:
        import cascadio
    except ImportError:
        raise InputError(
            f"{file} is a STEP model. To read those, run `pip install cascadio`, which is this "
            "package's extra `step`; or export the model as a mesh.",
            code="install.missing",
        ) from None
    if b"ISO-10303-21" not in data[:4096] or b"END-ISO-10303-21" not in data[-4096:]:
        raise InputError(f"{file} is cut short, or is not STEP.", code="mesh.unreadable")
    with tempfile.TemporaryDirectory() as folder:
        source, made = Path(folder, "part.step"), Path(folder, "part.glb")
        source.write_bytes(data)
        cascadio.step_to_glb(
            str(source), str(made), _STEP_SAG_SHARE, _STEP_ANGLE_RAD, tol_relative=True
        )
        if not made.is_file():
            raise InputError(f"{file} is damaged, or holds no surface.", code="mesh.unreadable")
        return replace(read_gltf(made.read_bytes(), file), unit_m=1.0, up="Z")


def _pieces(data: bytes, kind: str, file: Path, gltf: Any = None) -> list[Piece]:
    import trimesh

    scene = trimesh.load(
        io.BytesIO(data),
        file_type=kind,
        resolver=trimesh.resolvers.FilePathResolver(str(file)),
        force="scene",
        process=False,
        skip_materials=True,
    )
    assert isinstance(scene, trimesh.Scene)
    # trimesh makes a shape of each primitive, in the file's order.
    shapes = [(m, s) for m in (gltf or {}).get("meshes", ()) for s in m["primitives"]]
    about = (
        dict(zip(scene.geometry, shapes, strict=False))
        if len(shapes) == len(scene.geometry)
        else {}
    )
    pieces = []
    for node in scene.graph.nodes_geometry:
        pose, name = scene.graph[node]
        if isinstance(mesh := scene.geometry[name], trimesh.Trimesh):
            names = [node, scene.graph.transforms.parents.get(node), name]
            if name in about:
                owner, shape = about[name]
                material = gltf["materials"][shape["material"]] if "material" in shape else {}
                given = {each.get("name") for each in gltf["nodes"]}
                names = [*(n for n in names if n in given), owner.get("name"), material.get("name")]
            named = tuple(str(each) for each in names if each and each != scene.graph.base_frame)
            sizes = np.full(len(mesh.faces), 3)
            pieces.append(Piece(mesh.vertices, mesh.faces.ravel(), sizes, pose, named))
    return pieces


def read_collada(data: bytes, file: Path) -> MeshFile:
    import collada

    # Without the looks, whose references are often broken, any error can count as fatal.
    root = ElementTree.fromstring(data.lstrip())
    titles = {each.get("id"): each.get("name") for each in root.iterfind(".//{*}material")}
    materials = {
        each.get("symbol"): titles.get(each.get("target", "")[1:])
        for each in root.iterfind(".//{*}instance_material")
    }
    for parent in list(root.iter()):
        parent[:] = [each for each in parent if not _NO_SHAPE.fullmatch(each.tag.split("}")[-1])]
    _mend_decimal_commas(root)
    require_few(sum(int(e.get("count", 0)) for e in root.iterfind(".//{*}triangles")), file)
    for tag, what in (("ph", "polygons with holes"), ("instance_controller", "a skin or morph")):
        if root.find(f".//{{*}}{tag}") is not None:
            raise InputError(
                f"{file} has {what}. Export it with plain triangles.", code="mesh.unsupported"
            )
    document = collada.Collada(io.BytesIO(ElementTree.tostring(root)))
    pieces, unused = [], ""
    for placed in document.scene.objects("geometry") if document.scene else ():
        for shape in filter(len, placed.original.primitives):
            if isinstance(shape, collada.lineset.LineSet):
                continue  # SketchUp draws every edge so
            sizes = np.asarray(getattr(shape, "vcounts", np.full(len(shape), 3)), int)
            names = placed.original.name, materials.get(shape.material) or shape.material
            indices = shape.vertex_index.ravel()
            pieces.append(Piece(shape.vertex, indices, sizes, placed.matrix, names))
    if len(document.scenes) > 1:
        unused = "other scenes"
    about = document.assetInfo
    up = "Z" if root.find(".//{*}up_axis") is None else about.upaxis[0]
    mesh = replace(assembled(pieces, file, unused), unit_m=about.unitmeter, up=up)
    stored = [np.abs(piece.vertices).max() * np.abs(piece.pose[:3, :3]).max() for piece in pieces]
    if stored and np.abs(mesh.corners).max() < max(stored) / 10:  # moved back by the scene
        in_single_precision(replace(mesh, corners=mesh.corners + max(stored)), file)
    return in_single_precision(mesh, file)


def _mend_decimal_commas(root: ElementTree.Element) -> None:
    """Exporters that follow the computer's language write them. Spaces part the numbers."""
    for element in root.iter():
        tag = element.tag.split("}")[-1]
        if tag in ("float_array", "matrix", "translate", "rotate", "scale") and element.text:
            element.text = re.sub(r"(?<=\d),(?=\d)", ".", element.text)
        elif tag == "unit" and "meter" in element.attrib:
            element.set("meter", element.attrib["meter"].replace(",", "."))
