# For the simulated arm: the demo, `spray-planner replay`, and their launch files.
/**:
  ros__parameters:
    use_sim_time: true         # sim_arm publishes /clock

/**/spray_planner:
  ros__parameters:
    interface: topic           # needs no control_msgs
    # A busy machine may hold the simulation up, which does no harm.
    joint_state_timeout: 10.0
    controller_timeout: 10.0

/**/sim_arm:
  ros__parameters:
    servo_lag: 0.02
    publish_rate: 200.0
