"""The film chooses among the strokes that the structure offers."""
