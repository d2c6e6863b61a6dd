"""The gun, and the film that it lays on the part."""
