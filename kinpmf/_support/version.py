"""The version, and a fingerprint of the code for whatever is kept between runs."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.3.0"

PACKAGE = Path(__file__).parents[1]


@cache
def source_fingerprint() -> str:
    """Return a name that changes with any line of the package, or of its fitted table."""
    digest = hashlib.sha256(__version__.encode())
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
