"""Error detection and correction. Internal: see `vdes.modems`."""
