"""A first job for a user's own part, as `spray-planner init` writes it."""
