"""The numerical studies of Ramabhadran and Antonio (1997), in the paper's own units."""
