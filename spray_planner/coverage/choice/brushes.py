"""Which brushes are tried on a part, and what a second with each of them costs."""

import numpy as np

from spray_planner.coverage.fan import Fan
from spray_planner.coverage.structure.face import Face

MOST_TRIED = 4
_PAINT_WEIGHT, _STROKE_WEIGHT = 3.0, 0.3
_TIME_SHARE = 0.2  # of the price of a second with the widest brush; the rest is its paint
_SPANS = 1.5  # times a face's width
_PITCH, _EASY_SPEED = 0.4, 0.45  # in fan widths, and as a share of the limit


def shortlist(fans: list[Fan], film_um: float | None, max_speed_m_s: float) -> list[Fan]:
    """Of many fans, the widest first, a few that span their widths and suit the arm's speed."""
    if len(fans) <= MOST_TRIED:
        return fans
    log_width = np.log([fan.width_m for fan in fans])
    speed_m_s = np.array([fan.dry_ml_s / (_PITCH * fan.width_m) for fan in fans]) / (film_um or 1)
    unsuited = np.abs(np.log(speed_m_s / (_EASY_SPEED * max_speed_m_s))) * bool(film_um)
    wanted = np.linspace(log_width[0], log_width[-1], MOST_TRIED)[:, None]
    best = (np.abs(log_width - wanted) + unsuited / 2).argmin(axis=1)
    return [fans[at] for at in np.unique(best)]


def suited_first(fans: list[Fan], face: Face) -> list[Fan]:
    """The fan that a painter would take comes first: the narrowest that spans the face."""
    spanning = [fan for fan in fans if fan.width_m >= _SPANS * face.width_m]
    first = spanning[-1] if spanning else fans[0]
    return [first, *(fan for fan in fans if fan is not first)]


def price_weights(fans: list[Fan]) -> tuple[float, float]:
    """The factors on the prices of paint and of a stroke. A choice of brushes is there to save
    paint, and that takes more strokes."""
    return (_PAINT_WEIGHT, _STROKE_WEIGHT) if len(fans) > 1 else (1.0, 1.0)


def second_price(fan: Fan, fans: list[Fan]) -> float:
    """Over that of a second with the widest."""
    return 1 + (1 - _TIME_SHARE) * (fan.flow_ml_s / fans[0].flow_ml_s - 1)
