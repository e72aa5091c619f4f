"""Whole stations: flowgraph assembly, radios and remote control."""
