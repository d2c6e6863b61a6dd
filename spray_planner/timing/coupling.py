"""How the timing's unknowns couple through the film, in the forms that the solver takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.variation import Gram

# Past these widths, conjugate gradients are quicker than a banded factor. A window's rows make
# them slower.
_WIDEST_BAND, _WIDEST_WINDOW_BAND = 200, 800


@dataclass(frozen=True, eq=False)
class Coupling:
    """It does not depend on the gun's strength, so a replan for another flow keeps it."""

    matrix: Any
    """The paper's P, with a row for each of N pieces."""
    open_times: Any
    """The matrix from coefficients to the time on each piece where the gun may be open."""
    aimed_at: Array
    """N×3: the middle of each piece's pattern at the stand-off, m."""

    @cached_property
    def gram(self) -> Gram:
        return Gram(self.matrix)

    @property
    def band(self) -> Band | None:
        """The band in which the coefficients couple, if it is narrow enough to be of use."""
        return self._band_within(_WIDEST_BAND)

    @property
    def window_band(self) -> Band | None:
        """The same, for a program with a window."""
        return self._band_within(_WIDEST_WINDOW_BAND)

    @cached_property
    def piece_band(self) -> Band | None:
        """The same, for a program whose unknowns are the times on the pieces."""
        return Band.around(self.matrix, self.aimed_at) if self.band else None

    def _band_within(self, widest: int) -> Band | None:
        if np.diff(self.matrix.indptr).max() > 2 * widest:
            return None
        return self._band if self._band.width <= widest else None

    @cached_property
    def _band(self) -> Band:
        times = self.open_times
        coupled = times.T.tocsr() @ (self.matrix @ times)
        return Band.around(coupled, np.pad(self.aimed_at, ((1,), (0,)), "edge"))
