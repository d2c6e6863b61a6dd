"""Whatever carries the nozzle."""

from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.free_nozzle import FreeNozzle

Mechanism = Arm | FreeNozzle
