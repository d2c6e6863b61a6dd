"""Several coats as one motion: the path and the goal of each, and the moves between them."""
