"""GNU Radio adapters over the streaming objects. Import them from ``gnuradio.vdes``."""
