"""The part: its mesh, surface samples and shadows."""
