"""A plan's files and report."""
