"""The limits on a motion. Each gives its rows for the timing, and checks a trajectory."""
