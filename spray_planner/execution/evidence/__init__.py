"""What is known to have happened in a run, and the film that follows from it."""
