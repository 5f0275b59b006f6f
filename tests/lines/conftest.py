from equipment.conftest import within

__all__ = ["within"]
