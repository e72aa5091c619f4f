"""The blocks of this layer that ``gnuradio.vdes`` offers."""

from vdes.blocks.display import qt_display
from vdes.blocks.faults import run_flowgraph
from vdes.station.radios.ether import ether_sink, ether_source
from vdes.station.stations import transceiver, transmit_station

__all__ = [
    "ether_sink",
    "ether_source",
    "qt_display",
    "run_flowgraph",
    "transceiver",
    "transmit_station",
]
