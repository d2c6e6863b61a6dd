"""The files of config/."""

import sys
from pathlib import Path

from spray_planner.errors import InputError, SprayPlannerError


def config_file(name: str) -> Path:
    """In the checkout, or where colcon or pip installed it."""
    above = Path(__file__).resolve().parents
    folders = [above[3] / "config", *(each / "share/spray_planner/config" for each in above)]
    for folder in [*folders, Path(sys.prefix, "share/spray_planner/config")]:
        if (folder / name).is_file():
            return folder / name
    raise SprayPlannerError(
        f"config/{name} is missing from this installation of spray_planner.", code="install.missing"
    )


def parameter_file(given: str) -> Path:
    """The user's own, or else the one of that name in config/."""
    if Path(given).is_file():
        return Path(given)
    bundled = {each.name: each for each in config_file("simulation.yaml").parent.glob("*.yaml")}
    if given not in bundled:
        raise InputError(
            f"there is no parameter file {given}. config/ has {', '.join(sorted(bundled))}.",
            code="file.missing",
        )
    return bundled[given]
