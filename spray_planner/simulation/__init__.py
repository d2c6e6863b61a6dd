"""A simulated cell: trajectory controller, servos, paint valve, and the film that they lay."""
