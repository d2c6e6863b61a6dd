"""The subcommands of spray-planner: each parses, calls the library and prints."""
