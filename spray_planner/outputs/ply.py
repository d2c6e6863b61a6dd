"""film.ply: the part with the film on its vertices, as colours and as numbers."""

from collections.abc import Mapping

import numpy as np

from spray_planner.arrays import Array
from spray_planner.outputs.skin import Skin

PLY_TYPES = {"<f4": "float", "|u1": "uchar"}


def film_ply(skin: Skin, films_um: Mapping[str, Array], range_um: tuple[float, float]) -> bytes:
    """A binary PLY with a vertex property per film, coloured by the first."""
    spread = {name: skin.spread(film) for name, film in films_um.items()}
    colours = skin.colours(next(iter(films_um.values())), range_um)
    columns = {
        **dict(zip("xyz", skin.vertices.T.astype("<f4"), strict=True)),
        **dict(zip(("red", "green", "blue"), colours.T.astype("u1"), strict=True)),
        **{name: film.astype("<f4") for name, film in spread.items()},
        "counted": skin.coated.astype("u1"),
        "unjudged": skin.unjudged.astype("u1"),
    }
    vertices = np.empty(len(skin.vertices), [(name, c.dtype) for name, c in columns.items()])
    for name, column in columns.items():
        vertices[name] = column
    faces = np.empty(len(skin.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, skin.faces
    header = [
        "ply",
        "format binary_little_endian 1.0",
        "comment spray_planner film, format 1. Metres, in the base frame.",
        "comment Blue is {:.4g} um and red is {:.4g} um. Grey is not counted.".format(*range_um),
        "comment Dark grey lies in a region's margin, and is not judged.",
        f"element vertex {len(vertices)}",
        *(f"property {PLY_TYPES[column.dtype.str]} {name}" for name, column in columns.items()),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    return "\n".join(header).encode() + vertices.tobytes() + faces.tobytes()
