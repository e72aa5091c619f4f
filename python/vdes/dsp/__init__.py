"""Filters, mixers and correlators over the C++ kernels. Internal: see `vdes.modems`."""
