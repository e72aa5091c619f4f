"""Blocks over `vdes.channel`."""

__all__: list[str] = []
