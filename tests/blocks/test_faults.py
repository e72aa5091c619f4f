import subprocess
import sys
import textwrap

import numpy as np
import pytest

from gnuradio import blocks, gr
from vdes.blocks.faults import guarded, on_fault, run_flowgraph
from vdes.errors import FaultError


class Broken(gr.sync_block):
    def __init__(self):
        super().__init__("broken", [np.complex64], None)
        self.silenced = False
        on_fault(self.silence)

    def silence(self):
        self.silenced = True

    @guarded
    def work(self, inputs, outputs):
        raise OSError("disk on fire")


def test_an_exception_in_work_silences_transmitters_and_is_raised():
    flowgraph, sink = gr.top_block(), Broken()
    flowgraph.connect(blocks.null_source(8), sink)
    with pytest.raises(FaultError, match="Broken: OSError: disk on fire"):
        run_flowgraph(flowgraph, timeout_s=60)
    assert sink.silenced


def test_a_flowgraph_that_never_ends_times_out():
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(8), blocks.null_sink(8))
    with pytest.raises(FaultError, match="did not end"):
        run_flowgraph(flowgraph, timeout_s=0.01)


def test_a_handler_fault_ends_an_unsupervised_flowgraph_with_exit_3():
    script = """
        import pmt
        from gnuradio import blocks, gr
        from vdes.blocks.faults import guarded

        class Handler(gr.basic_block):
            def __init__(self):
                super().__init__("handler", None, None)
                self.message_port_register_in(pmt.intern("in"))
                self.set_msg_handler(pmt.intern("in"), self.handle)

            @guarded
            def handle(self, message):
                raise KeyError("lost")

        flowgraph, handler = gr.top_block(), Handler()
        flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1), "strobe", handler, "in")
        flowgraph.run()
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (3, "vdes: Handler: KeyError: 'lost'\n")
