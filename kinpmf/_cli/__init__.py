"""The kinpmf command."""

import errno
import gc
import os
import sys

from kinpmf._cli import commands, sweeping, checks  # noqa: F401  # isort: skip  # Help lists them in this order.
from kinpmf._cli.layout import printable
from kinpmf._cli.program import app
from kinpmf._support.errors import InputError


def main() -> None:
    """Run the command. A user's mistake ends in one message and the exit status 2."""
    gc.freeze()  # Searching the libraries for garbage would take a tenth of a short command's time.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="kinpmf")
    except InputError as error:
        print(f"kinpmf: {printable(error)}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        print(
            f"kinpmf: Cannot write the result: {error.strerror}. Free some space, or write elsewhere.", file=sys.stderr
        )
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try again as it exits.
        sys.exit(2)
