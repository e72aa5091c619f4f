"""Blocks over `vdes.access`."""

__all__: list[str] = []
