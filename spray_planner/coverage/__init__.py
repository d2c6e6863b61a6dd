"""A path for a whole part: strokes from its structure, their order, and their links."""
