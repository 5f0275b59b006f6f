"""What happened, and where: channel identification, diagnosis and fault location."""
