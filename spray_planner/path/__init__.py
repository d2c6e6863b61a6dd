"""The gun's path, from taught poses to a smooth curve."""
