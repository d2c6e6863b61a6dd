"""The part as a painter reads it: its faces and members, and even strokes over each."""
