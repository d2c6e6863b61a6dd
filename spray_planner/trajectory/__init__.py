"""Timed motion as a controller runs it, and the checks on it."""
