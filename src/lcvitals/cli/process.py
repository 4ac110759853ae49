"""What a long-running command asks of the system: to be stopped gently, and not to be held up until then."""

import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_CONTINUOUS, _SYSTEM_REQUIRED = 0x8000_0000, 0x1


def stay_awake() -> None:
    """Windows takes a PC that only listens to a serial port for idle, and puts it to sleep. The screen may still."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_REQUIRED))


def shorten_pauses() -> None:
    """Call once all is loaded. Collecting garbage among the libraries' objects takes 0.1 s: a lost pump reading."""
    gc.freeze()


@contextmanager
def stop_on_signals(stopping: threading.Event) -> Iterator[None]:
    """The first signal sets `stopping`. A second one has its usual effect."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP") if hasattr(signal, name)]
    # Under nohup a hang-up is ignored, and should stay so.
    numbers = [n for n in numbers if n != getattr(signal, "SIGHUP", None) or signal.getsignal(n) != signal.SIG_IGN]
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        stopping.set()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    for number in numbers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()
