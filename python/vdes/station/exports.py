"""The blocks of this layer that ``gnuradio.vdes`` offers."""

__all__: list[str] = []
