"""Learning the booth from gauged parts: where to gauge, the fit, and the job that uses it."""
