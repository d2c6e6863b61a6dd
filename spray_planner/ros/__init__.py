"""The ROS 2 nodes. They translate between messages and the ROS-free packages."""
