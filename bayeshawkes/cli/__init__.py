"""The command line. Nothing heavy is imported until the arguments have been read."""

import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import ConvergenceWarning, InputError
from .arguments import make_parser
from .interrupts import interruptible
from .terminal import tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exits 0 on success, 2 on bad input, 130 on Ctrl-C and 1 otherwise."""
    arguments = make_parser().parse_args(argv)
    try:
        with interruptible(), warnings.catch_warnings():
            from . import commands, forecasting

            # Each command prints these with its other warnings.
            warnings.simplefilter("ignore", ConvergenceWarning)
            status = (vars(commands) | vars(forecasting))[arguments.command](arguments)
            sys.stdout.flush()
    except InputError as error:
        tell(f"bayeshawkes: error: {error}")
        return 2
    except MemoryError:
        tell("bayeshawkes: error: out of memory; use a shorter window or fewer --jobs")
        return 1
    except KeyboardInterrupt:
        tell("bayeshawkes: interrupted")
        return 130
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status or 0
