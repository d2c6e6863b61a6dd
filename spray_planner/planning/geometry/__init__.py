"""The stages from a taught or generated path to the joints along it, with no timing yet."""
