"""Where a gauge should go, and what it read there."""
