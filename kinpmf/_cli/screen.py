"""Fits text to a terminal."""

import math
import os
import re
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_NARROWEST = 20


def printable(text: object) -> str:
    """Return text without the control characters by which a file could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def width_of(stream: Any) -> float:
    """Return the columns of the terminal where a stream shows, perhaps through a pipe. A file has no width."""
    if (stated := os.environ.get("COLUMNS", "")).isdecimal() and int(stated):
        return max(int(stated), _NARROWEST)
    with suppress(OSError, ValueError):
        for shown in (stream,) if stream.seekable() else (stream, sys.stderr):
            if shown.isatty():
                return max(os.get_terminal_size(shown.fileno()).columns or 80, _NARROWEST)
    return math.inf


def folded(paragraphs: Iterable[object], width: float) -> list[str]:
    """Return the lines of some paragraphs, of which the further ones are indented."""
    texts = list(map(printable, paragraphs))
    if width == math.inf:
        return texts
    wrapper = textwrap.TextWrapper(int(width), subsequent_indent="  ", break_on_hyphens=False)
    return [line for text in texts for line in wrapper.wrap(text)]


def tell(*paragraphs: object) -> None:
    """Write to standard error."""
    sys.stderr.writelines(f"{line}\n" for line in folded(paragraphs, width_of(sys.stderr)))
