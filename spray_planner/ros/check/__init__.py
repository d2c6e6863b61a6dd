"""What `spray-planner check` does in the ROS graph. It listens, and commands nothing."""
