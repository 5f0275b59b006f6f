"""Files: reading and writing results and records."""
