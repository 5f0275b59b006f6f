"""Location."""

__all__: list[str] = []
