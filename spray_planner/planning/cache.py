"""Each stage keeps its last result, and reuses it while its inputs stay."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from spray_planner.path.taught import TaughtPath
from spray_planner.progress import Progress

Result = TypeVar("Result")


class StageCache:
    """A stage is a function, and its arguments are its key: it can use nothing that is not in it.

    Settings compare by value, and earlier stages' results by identity.
    """

    def __init__(self) -> None:
        self._kept: dict[Callable[..., Any], tuple[list[Any], Any]] = {}
        self._inner: dict[Hashable, StageCache] = {}

    def of(self, name: Hashable) -> "StageCache":
        """A cache of its own, for stages that run once for each brush or coat."""
        return self._inner.setdefault(name, StageCache())

    def run(
        self,
        stage: Callable[..., Result],
        *inputs: Any,
        files: tuple[str, ...] = (),
        progress: Progress | None = None,
    ) -> Result:
        """`files` are the digests of what the stage reads. `progress` is passed on, if given."""
        key = [*map(_comparable, inputs), files]
        if stage not in self._kept or self._kept[stage][0] != key:
            self._kept.pop(stage, None)  # first, so that two are never in memory
            self._kept[stage] = key, stage(*inputs, progress) if progress else stage(*inputs)
        return self._kept[stage][1]

    def clear(self) -> None:
        self._kept.clear()
        self._inner.clear()


def _comparable(value: Any) -> Any:
    """A path is read afresh each time, and its caller may change it in place."""
    if not isinstance(value, TaughtPath):
        return value
    arrays = (
        np.asarray(() if each is None else each, float)
        for each in (value.xyz, value.quat_xyzw, value.gun, value.stroke, value.brush, value.wait_s)
    )
    return value.roll_given, value.planned, [(each.shape, each.tobytes()) for each in arrays]
