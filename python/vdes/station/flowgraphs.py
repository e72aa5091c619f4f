"""Short flowgraphs, for the layers that do not import GNU Radio themselves."""

from typing import Any

from gnuradio import blocks, gr
from vdes.blocks.faults import run_flowgraph


def gnuradio_version() -> str:
    return gr.version()


def discard() -> Any:
    return blocks.null_sink(gr.sizeof_gr_complex)


def head(count: int) -> Any:
    return blocks.head(gr.sizeof_gr_complex, count)


def run_chain(*chain: Any, **options: Any) -> None:
    """Connect the blocks in a row and run them. `options` are `run_flowgraph`'s."""
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    run_flowgraph(flowgraph, **options)
