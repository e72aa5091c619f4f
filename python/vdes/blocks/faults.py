"""What happens when a block raises.

Left to GNU Radio, an exception in ``work`` hangs the flowgraph and one in a message handler is
lost. Here the first fault silences every transmitter. Then `run_flowgraph` raises it, or, in a
flowgraph that was started some other way, the process ends with exit 3.
"""

import contextlib
import functools
import os
import signal
import sys
import threading
import traceback
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from gnuradio.gr.gateway import gateway_block
from gnuradio.gr.gr_python import top_block_wait_unlocked

from vdes.errors import FaultError, VdesError

_WORK_DONE = -1
_EXIT_FAULT = 3
_STOP_TIMEOUT_S = 10.0

_Method = TypeVar("_Method", bound=Callable[..., Any])
_silencers: list[weakref.WeakMethod] = []
_supervisors: list[Callable[[FaultError], None]] = []
_lock = threading.Lock()


def on_fault(silence: Callable[[], None]) -> None:
    """Call this bound method, from any thread, on a fault or a signal. It must not block."""
    with _lock:
        _silencers[:] = [known for known in _silencers if known() is not None]
        _silencers.append(weakref.WeakMethod(silence))


def _silence_transmitters() -> None:
    for reference in list(_silencers):
        if (silence := reference()) is not None:
            # One that fails must not keep the others on the air.
            with contextlib.suppress(Exception):
                silence()


def report_fault(where: str, error: BaseException) -> None:
    """Stop transmitting, and end the flowgraph with this cause."""
    _silence_transmitters()
    cause = error if isinstance(error, VdesError) else f"{type(error).__name__}: {error}"
    fault = FaultError(f"{where}: {cause}")
    fault.__cause__ = error
    if supervisors := list(_supervisors):
        for supervise in supervisors:
            supervise(fault)
        return
    if os.environ.get("VDES_TRACEBACK"):
        traceback.print_exception(error)
    with contextlib.suppress(OSError):
        print(f"vdes: {fault}", file=sys.stderr, flush=True)
        sys.stdout.flush()
    os._exit(_EXIT_FAULT)


def guarded(method: _Method) -> _Method:
    """Decorates a block's ``work``, ``general_work``, message handlers and threads."""

    @functools.wraps(method)
    def wrapper(self: object, *arguments: Any) -> Any:
        try:
            return method(self, *arguments)
        except Exception as error:
            report_fault(type(self).__name__, error)
            return _WORK_DONE

    return cast(_Method, wrapper)


def guard_all_python_blocks() -> None:
    """Extend `guarded` to other people's Python blocks: one that died could leave ours on the air."""
    register = gateway_block.set_msg_handler

    def set_msg_handler(block: Any, port: Any, handler: Callable[[Any], object]) -> None:
        # GNU Radio calls a handler by looking its name up on the block.
        if not hasattr(handler, "__wrapped__") and hasattr(handler, "__func__"):
            setattr(block, handler.__name__, guarded(handler.__func__).__get__(block))
        register(block, port, handler)

    gateway_block.set_msg_handler = set_msg_handler
    gateway_block.handle_general_work = guarded(gateway_block.handle_general_work)


@contextlib.contextmanager
def _stop_on_signals(stop: threading.Event) -> Iterator[list[int]]:
    caught: list[int] = []

    def handle(number: int, _frame: object) -> None:
        _silence_transmitters()
        caught.append(number)
        stop.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def run_flowgraph(
    flowgraph: Any, *, stop: threading.Event | None = None, timeout_s: float | None = None
) -> None:
    """Run until the flowgraph ends or `stop` is set.

    Raises `FaultError` if a block raised or `timeout_s` passed, and `KeyboardInterrupt` after
    Ctrl-C or SIGTERM. The flowgraph has stopped by then.
    """
    done = stop or threading.Event()
    faults: list[FaultError] = []

    def supervise(fault: FaultError) -> None:
        faults.append(fault)
        done.set()

    def wait() -> None:
        # Not flowgraph.wait(), which polls and so adds up to 0.1 s to every run.
        top_block_wait_unlocked(flowgraph._impl)
        done.set()

    _supervisors.append(supervise)
    try:
        with _stop_on_signals(done) as signals:
            flowgraph.start()
            waiter = threading.Thread(target=wait, daemon=True)
            waiter.start()
            if not done.wait(timeout_s):
                faults.append(FaultError(f"the flowgraph did not end within {timeout_s:g} s"))
            flowgraph.stop()
            waiter.join(_STOP_TIMEOUT_S)
            if waiter.is_alive():
                faults.append(FaultError("the flowgraph did not stop when told to"))
    finally:
        _supervisors.remove(supervise)
    if faults:
        raise faults[0]
    if signals:
        raise KeyboardInterrupt
