import numpy as np

from gnuradio import blocks, gr, vdes


def run_chain(*chain, stop=None, messages=()):
    """Connect the blocks in a row, and run them to the end."""
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    for connection in messages:
        flowgraph.msg_connect(*connection)
    vdes.run_flowgraph(flowgraph, stop=stop, timeout_s=120)


def source(samples, tags=()):
    return blocks.vector_source_c(np.asarray(samples, np.complex64), False, 1, tags)


def collect(block, port):
    values = []
    block.subscribe(port, values.append)
    return values
