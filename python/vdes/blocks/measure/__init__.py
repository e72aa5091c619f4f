"""Blocks over `vdes.measure`."""

__all__: list[str] = []
