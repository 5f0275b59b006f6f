"""Relay elements, relays and recorders."""
