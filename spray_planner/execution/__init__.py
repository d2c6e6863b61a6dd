"""Running a plan on an arm: getting there, following its progress, the gun, and stopping."""
