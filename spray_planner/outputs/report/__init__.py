"""report.html: one file that opens offline, for the engineer who signs the plan off."""
