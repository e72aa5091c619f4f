"""Blocks over `vdes.modems`."""

__all__: list[str] = []
