"""The plan: its figures, its areas, its warnings and its verdict."""
