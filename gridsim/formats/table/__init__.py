"""Text tables: a column of times, and a column for each channel."""
