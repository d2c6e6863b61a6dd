"""Whether the arm sprays at the planned speed."""

from spray_planner.execution.settings import RunSettings

WINDOW_S = 0.75
TOLERANCE = 0.1
LONGEST_STEP_S = 0.1  # the rest of a longer one is a pause
PAUSE_S = 0.5


class SpeedWatch:
    """A rate is the share of the planned speed."""

    def __init__(self, settings: RunSettings) -> None:
        self._settings = settings
        self._outside_s = self._real_s = self._planned_s = 0.0
        self._excused = False
        self._rate = self.worst_rate = 1.0
        """The rate furthest from 1 at which the arm has sprayed."""

    def note_step(self, step_s: float, rate: float) -> None:
        """The arm has moved on measurably, `step_s` after it last did."""
        band, self._rate = self._settings, rate
        if band.min_speed_share <= rate <= band.max_speed_share:
            self._outside_s, self._excused = max(self._outside_s - 3 * step_s, 0.0), False
        elif step_s > PAUSE_S and not self._excused:  # it slowed for a pause, and is not creeping
            self._outside_s, self._excused = 0.0, True
        else:
            outside_s = self._outside_s + min(step_s, LONGEST_STEP_S)
            self._outside_s = min(outside_s, band.speed_timeout)

    def note_spraying(self, real_s: float, planned_s: float) -> None:
        self._real_s, self._planned_s = self._real_s + real_s, self._planned_s + planned_s
        if self._real_s >= WINDOW_S:
            rate = self._planned_s / self._real_s
            self.worst_rate = max(self.worst_rate, rate, key=lambda each: abs(each - 1))
            self._real_s = self._planned_s = 0.0

    @property
    def fault(self) -> str:
        """Why the gun may not be open, or nothing."""
        band = self._settings
        if self._outside_s < band.speed_timeout:
            return ""
        return (
            f"the arm moves at {self._rate:.0%} of the planned speed, outside the band of "
            f"{band.min_speed_share:.0%} to {band.max_speed_share:.0%} (min_speed_share, "
            "max_speed_share). Set the speed scaling to 100%, and call ~/resume"
        )

    @property
    def warning(self) -> str | None:
        if abs(self.worst_rate - 1) <= TOLERANCE:
            return None
        effect = "thickens" if self.worst_rate < 1 else "thins"
        return (
            f"speed scaling {effect} the coat: the arm sprayed at {self.worst_rate:.0%} of the "
            f"planned speed, which lays {1 / max(self.worst_rate, 0.01):.2f} times the film"
        )
