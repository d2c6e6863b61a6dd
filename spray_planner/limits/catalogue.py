"""The limits that hold for a job. The timing, the mover, the check and the summary all take them
from here, so a new limit is a class and a line in `motion_limits`."""

import numpy as np

from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.limits.acceleration import JointAcceleration, NozzleAcceleration
from spray_planner.limits.jerk import JointJerk
from spray_planner.limits.limit import Limit
from spray_planner.limits.speed import JointVelocity, NozzleSpeed


def motion_limits(mechanism: Mechanism, settings: LimitSettings) -> tuple[Limit, ...]:
    def of_joints(what: str) -> tuple[str, ...]:
        return tuple(f"{name} {what}" for name in mechanism.names)

    limits = (
        NozzleSpeed(("nozzle speed",), np.array([settings.max_speed])),
        JointVelocity(of_joints("velocity"), mechanism.max_velocity),
        NozzleAcceleration(("nozzle acceleration",), np.array([settings.max_acceleration])),
        JointAcceleration(of_joints("acceleration"), mechanism.max_acceleration),
        JointJerk(of_joints("jerk"), mechanism.max_jerk),
    )
    return tuple(limit for limit in limits if np.isfinite(limit.bounds).any())
