"""Running a plan, from the request to the record."""
