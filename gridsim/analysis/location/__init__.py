"""Fault location from one, two or three line ends. Currents flow into the line at every end."""
