"""Atp."""

__all__: list[str] = []
