"""The arm: its model, joint paths and collisions."""
