"""Where to put the part, so that the arm reaches most of it in one posture."""
