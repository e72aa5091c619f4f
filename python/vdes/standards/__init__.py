"""Modes, channels and limits, as data that is validated when it is loaded."""
