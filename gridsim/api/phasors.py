"""Phasors."""

__all__: list[str] = []
