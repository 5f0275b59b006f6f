"""Corpus."""

__all__: list[str] = []
