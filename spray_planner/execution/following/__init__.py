"""Where on its command the arm is, and whether it keeps to its path and its speed."""
