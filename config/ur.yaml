# For the Universal Robots driver. Its joints and links need no settings here, but note that the
# pendant's frame is `base`: `base_link` turned by 180 degrees.
/**/spray_planner:
  ros__parameters:
    # The driver's default up to Kilted. Later releases use joint_trajectory_controller.
    controller: scaled_joint_trajectory_controller
    interface: action
    approach_speed: 0.25
    max_tracking_error: 0.05   # well inside the driver's own path tolerance of 0.2 rad
    joint_state_timeout: 0.2   # the driver publishes at 125 Hz or more
    controller_timeout: 3.0
    # Shuts the gun as the pendant slows the arm, before the joint states show it.
    speed_scaling_topic: speed_scaling_state_broadcaster/speed_scaling
    pause_timeout: 300.0       # the pendant may pause a run
