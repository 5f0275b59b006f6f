"""Diagnosis."""

__all__: list[str] = []
