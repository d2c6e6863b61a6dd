# For FANUC's own driver, fanuc_driver. Its joints are J1 to J6, and its links need no settings here.
/**/spray_planner:
  ros__parameters:
    controller: joint_trajectory_controller   # its scaled controller goes by the usual name
    interface: action          # it aborts the goal when the robot withdraws motion
    approach_speed: 0.25
    max_tracking_error: 0.05   # well inside the driver's own path tolerance of 0.25 rad
    joint_state_timeout: 0.2   # the driver runs at 500 Hz
    controller_timeout: 3.0
    pause_timeout: 300.0       # a collaborative robot stands while a person is near

# Used once the launch has valve_driver:=fanuc and valve_output.
/**/valve_node:
  ros__parameters:
    write_timeout: 1.2         # the driver itself waits up to 1 s for the controller's answer
