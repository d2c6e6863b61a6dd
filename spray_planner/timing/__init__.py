"""How long to spend on each piece of the path, and where to shut the gun."""
