"""The film's colour scale, shared by the mesh file, the picture and the report."""

from collections.abc import Iterable

import numpy as np

from spray_planner.arrays import Array

# Thin is blue and thick is red, with the mean in the pale middle: ColorBrewer's RdYlBu, by
# Cynthia Brewer (Apache-2.0), which stays legible with the common kinds of colour blindness.
FILM_SCALE = ("#313695", "#4575b4", "#abd9e9", "#ffffbf", "#fdae61", "#d73027", "#a50026")
BARE = "#b4b8be"
UNJUDGED = "#3f4349"  # dark, so that it is taken neither for film nor for bare part
LEAST_HALF_RANGE = 0.05  # of the mean, so that an even film does not look patchy


def film_range(films_um: Iterable[Array], counted: Array) -> tuple[float, float]:
    """The ends of one scale for all these films, µm. A few extreme samples do not stretch it."""
    films = [film[counted] for film in films_um]
    middle = float(np.mean([film.mean() for film in films])) or 1.0
    half = max(float(np.percentile(np.abs(film - middle), 99)) for film in films)
    half = max(half, LEAST_HALF_RANGE * middle)
    return max(middle - half, 0.0), middle + half


def rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def film_colours(film_um: Array, low_um: float, high_um: float) -> Array:
    """K×3 colours, 0 to 255."""
    stops = np.linspace(low_um, high_um, len(FILM_SCALE))
    channels = np.array([rgb(colour) for colour in FILM_SCALE]).T
    return np.column_stack([np.interp(film_um, stops, channel) for channel in channels]).round()
