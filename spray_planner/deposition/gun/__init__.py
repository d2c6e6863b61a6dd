"""The gun: its pattern, its flow, and the tables that the compiled loops read."""
