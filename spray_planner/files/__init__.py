"""Reading text and tables as users save them, and writing files whole."""
