"""What lies behind a line: towers, constants against frequency, fits, and their circuits."""
