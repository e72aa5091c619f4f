"""What every block shares: a lock, message ports with callbacks, and an output that may lag."""

import collections
import ctypes
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr
from vdes.blocks.faults import guard_all_python_blocks, guarded
from vdes.blocks.messages import to_message
from vdes.errors import unknown

SMALL_BUFFER, LARGE_BUFFER = 1 << 13, 1 << 17
"""Items. Each call into Python costs as much as thousands of samples."""

# GNU Radio holds no reference to a Python block, and crashes if one is collected while connected.
_connected: set["Block"] = set()

guard_all_python_blocks()


_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_Memory = ctypes.c_char * (sys.maxsize >> 1)


def _view(capsule: Any, count: int, kind: np.dtype) -> np.ndarray:
    return np.frombuffer(_Memory.from_address(_address(capsule, None)), kind, count)  # type: ignore[call-overload]


class Block(gr.basic_block):
    """Subclasses give `_work`, and `_finish` if they hold anything at the end."""

    def __init__(
        self, inputs: Sequence[Any], outputs: Sequence[Any], ports: Sequence[str] = ()
    ) -> None:
        gr.basic_block.__init__(self, f"vdes_{type(self).__name__}", list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._input_types, self._output_types = (
            list(map(np.dtype, each)) for each in (inputs, outputs)
        )
        self._wanted = 1
        """How many inputs are worth being woken for."""
        self._lock = threading.RLock()
        self._ports = {name: pmt.intern(name) for name in ports}
        self._callbacks: dict[str, list[Callable[[Any], object]]] = {name: [] for name in ports}
        for port in self._ports.values():
            self.message_port_register_out(port)

    def subscribe(self, port: str, callback: Callable[[Any], object]) -> None:
        """Call `callback`, in the block's thread, with the Python value of each message of a port.

        Unlike a message block, it also hears what is published as the flowgraph stops.
        """
        if port not in self._callbacks:
            raise unknown("port", port, self._callbacks)
        self._callbacks[port].append(callback)

    def to_basic_block(self) -> Any:
        _connected.add(self)
        return self.gateway.to_basic_block()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._has_output() else self._wanted] * ninputs

    def handle_general_work(
        self, room: int, counts: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """In place of GNU Radio's own, which makes a new class for every array that it wraps."""
        return self.general_work(
            list(map(_view, inputs, counts, self._input_types)),
            list(map(_view, outputs, [room], self._output_types)),
        )

    @guarded
    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        with self._lock:
            return self._work(input_items, output_items)

    @guarded
    def start(self) -> bool:
        _connected.add(self)
        with self._lock:
            self._begin()
        return True

    @guarded
    def stop(self) -> bool:
        with self._lock:
            self._finish()
        _connected.discard(self)
        return True

    def _work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        raise NotImplementedError

    def _has_output(self) -> bool:
        return False

    def _begin(self) -> None:
        """Undo what `_finish` closed, if the flowgraph is started again."""

    def _finish(self) -> None:
        pass

    def _set_output_buffer(self, items: int) -> None:
        self.set_min_output_buffer(0, items)
        # Short of input, the scheduler asks again for half the output, down to this, each time in Python.
        self.set_output_multiple(items // 2)

    def _listen(self, port: str, handler: Callable[[Any], object]) -> None:
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handler)

    def _drain(self, port: str, handler: Callable[[Any], object]) -> None:
        """Handle the messages that the flowgraph never got round to."""
        while not self.empty_p(pmt.intern(port)):
            handler(self.delete_head_nowait(pmt.intern(port)))

    def _publish(self, port: str, value: Any, encode: Callable[[Any], Any] = to_message) -> None:
        for callback in self._callbacks[port]:
            callback(value)
        if not pmt.is_null(self.message_subscribers(self._ports[port])):
            self.message_port_pub(self._ports[port], encode(value))


class Backlog:
    """Output that did not fit the buffer."""

    def __init__(self) -> None:
        self._parts: collections.deque[np.ndarray] = collections.deque()

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, items: np.ndarray) -> None:
        if len(items):
            self._parts.append(items)

    def drain(self, out: np.ndarray) -> int:
        count = 0
        while self._parts and count < len(out):
            part = self._parts.popleft()
            size = min(len(part), len(out) - count)
            out[count : count + size] = part[:size]
            count += size
            if size < len(part):
                self._parts.appendleft(part[size:])
        return count


class StreamBlock(Block):
    """One stream in and one out. `expansion` is about how many outputs an input gives."""

    def __init__(
        self, input: Any, output: Any, ports: Sequence[str] = (), buffer: int = SMALL_BUFFER
    ) -> None:
        Block.__init__(self, [input], [output], ports)
        self._backlog = Backlog()
        self._expansion = 1.0
        self._set_output_buffer(buffer)

    def _convert(self, items: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _has_output(self) -> bool:
        return bool(self._backlog)

    def _work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._backlog:
            items = inputs[0][: max(int(len(outputs[0]) / self._expansion), 1)]
            self._backlog.add(self._convert(items))
            self.gateway.consume(0, len(items))
        return self._backlog.drain(outputs[0])


class SinkBlock(Block):
    """One stream in, and messages out."""

    def __init__(self, input: Any, ports: Sequence[str] = ()) -> None:
        Block.__init__(self, [input], [], ports)

    def _take(self, items: np.ndarray) -> None:
        raise NotImplementedError

    def _work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._take(inputs[0])
        self.gateway.consume(0, len(inputs[0]))
        return 0
