"""Power equipment, one kind to a file, and the network that it forms."""
