"""The largest input that is accepted. Anything past these is refused before it is allocated."""

from spray_planner.errors import InputError

MAX_POSES = 1_000_000
MAX_TRIANGLES = 5_000_000
MAX_COPIES = 1_000
MAX_SAMPLES = 3_000_000
MAX_PIECES = 60_000
MAX_RATES = 400_000_000  # stored pairs of a piece and a sample, at 4 bytes each
MAX_PROGRAM_FILES = 20_000
MAX_PROGRAM_BYTES = 20_000_000
MAX_MOVES = 100_000
MAX_READINGS = 500  # gauged places, or touched points


def require_within(count: float, limit: int, what: str, advice: str) -> None:
    """Refuse `count` of `what` if it is past `limit`."""
    if not count <= limit:
        raise InputError(
            f"{count:,.0f} {what} are more than the limit of {limit:,}. {advice}",
            code="input.too_large",
        )
