"""Make Ctrl-C stop a command wherever it is, with one line."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _Interrupt(KeyboardInterrupt):
    """Python changes the exit status if a plain KeyboardInterrupt passes through `exec`."""


@contextmanager
def interruptible() -> Iterator[None]:
    """End the block with KeyboardInterrupt after Ctrl-C, whatever a library makes of it.

    Compiling calls back into Python from C, where an exception is printed and then lost, and some
    libraries turn an interrupted import into an error of their own.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        pressed.set()
        if _in_llvm(frame):  # which an exception would leave in an unknown state
            _again()
        else:
            raise _Interrupt

    def on_lost_exception(lost: "sys.UnraisableHookArgs") -> None:
        if isinstance(lost.exc_value, _Interrupt):
            _again()
        elif not pressed.is_set():
            hook(lost)

    handler, hook = signal.signal(signal.SIGINT, interrupt), sys.unraisablehook
    sys.unraisablehook = on_lost_exception
    try:
        yield
    except Exception:
        if not pressed.is_set():
            raise
    finally:
        if not pressed.is_set():
            signal.signal(signal.SIGINT, handler)
            sys.unraisablehook = hook
        else:  # the process is about to end, and a further signal would only print a traceback
            signal.signal(signal.SIGINT, signal.SIG_IGN)
    if pressed.is_set():
        raise _Interrupt


def _again() -> None:
    threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()


def _in_llvm(frame: FrameType | None) -> bool:
    return any(
        caller.f_globals.get("__name__", "").startswith("llvmlite.binding")
        for caller, _ in traceback.walk_stack(frame)
    )
