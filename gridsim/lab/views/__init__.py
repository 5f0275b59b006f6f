"""One file for each view: its `layout()`, and `connect()`, which gives it its callbacks."""
