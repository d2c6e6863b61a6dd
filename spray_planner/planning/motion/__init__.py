"""The stages from the joints' path to a timed and checked motion."""
