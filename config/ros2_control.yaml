# For an arm under ros2_control's joint_trajectory_controller. Copy it and change what differs.
# Any job key may be added, to override the job file: `film: {target_um: 30}`.
/**/spray_planner:
  ros__parameters:
    controller: joint_trajectory_controller
    interface: action          # unlike the topic, it reports a rejection or an abort
    approach_speed: 0.25       # share of the limits on the way to the path's start
    max_tracking_error: 0.05   # rad or m from the path
    joint_state_timeout: 0.5   # s
    controller_timeout: 3.0    # s
    pause_timeout: 60.0        # s
