"""Fetches the UN's World Population Prospects 2024, and keeps the files in the user's cache."""

import hashlib
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from kinpmf._support.errors import InputError
from kinpmf._support.progress import Progress

CREDIT = "United Nations, Population Division: World Population Prospects 2024, under the licence CC BY 3.0 IGO"
SHA256 = {
    "UNlocations.txt": "9d8cc77383c4dbd368a4c2cbbeeeff9dfc7037ace7c8ecb709ff17a0786be6eb",
    "mxF5.txt": "70fc9a3d7aab9190636cfbf6bf235f4032f45ee671008d46f44066d8e8a2b198",
    "mxM5.txt": "c41b58e9bc7a8c6de9bf5855341a70f46acbfef70b14c1024fb37163425f5041",
    "percentASFR55.txt": "91e0225e24e2b75225a52b658d7c404be3be84207a84ee364ac484931498b821",
    "sexRatio5.txt": "8a9c6ccd380d08d159ced43aed6d7db8fbad786c6c0eaaaae7975c669b3dff79",
    "tfr5.txt": "4031f0c4112e52d2f71d84df6cca289153cbbf515eade6c9877876a2f6a579a3",
    "tfrprojHigh5.txt": "c8f596603c87e3ec29bccf5cc8f25a12b6739216312920b56c69169a62ba0ea6",
    "tfrprojLow5.txt": "dae75d321288cc81cbaa8d4ce54812a4c3d24303f711288022aca192efb24ef5",
    "tfrprojMed5.txt": "b5c8a5a7a1a1cc4c69820b4621986f00b712989651da378a60b6a56753e18c89",
}
_REPOSITORY = "https://raw.githubusercontent.com/PPgp/wpp2024/2da7768ae64fc74105d3f9e98f9a74d37b62f99a/"
_TIMEOUT_SECONDS = 30
_MOST_BYTES = 20_000_000  # The largest file has 2.3 MB.


def folder() -> Path:
    if chosen := os.environ.get("KINPMF_DATA_DIR"):
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("kinpmf") / "wpp2024"


def address(name: str) -> str:
    if mirror := os.environ.get("KINPMF_DATA_URL"):
        return f"{mirror.rstrip('/')}/{name}"
    return f"{_REPOSITORY}{'data' if name == 'UNlocations.txt' else 'data-raw'}/{name}"


class _Meter:
    """The progress bar that pooch expects."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self.total = progress, 0, 0

    def update(self, amount: int) -> None:
        self._done += amount
        if self._done > _MOST_BYTES:
            raise ValueError("it is far too large")
        self._progress.update(min(self._done / (self.total or _MOST_BYTES), 1))

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        """The bar closes with its context."""


def _download(name: str, place: Path) -> None:
    """pooch writes to a file of its own, checks it, and only then moves it into place."""
    import pooch

    print(f"kinpmf: downloading {address(name)} to {place}", file=sys.stderr, flush=True)
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with Progress(f"Downloading {name}", 1) as progress, ExitStack() as responses:
            meter: Any = _Meter(progress)
            closing = {"response": lambda response, **_: responses.enter_context(response)}  # pooch leaves it open.
            downloader = pooch.HTTPDownloader(meter, chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS, hooks=closing)
            place.mkdir(parents=True, exist_ok=True)
            pooch.retrieve(address(name), f"sha256:{SHA256[name]}", fname=name, path=place, downloader=downloader)
    except (OSError, ValueError) as error:
        cause = "the file is cut short or altered: its SHA-256 is wrong" if "hash" in str(error) else str(error)[:200]
        raise InputError(
            f"Cannot download {address(name)} to {place} ({cause}). Try again, or put that file in the folder "
            "yourself. KINPMF_DATA_URL names a mirror, and KINPMF_DATA_DIR another folder."
        ) from None
    finally:
        logger.disabled = was_disabled


def _if_intact(path: Path, name: str) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content if hashlib.sha256(content).hexdigest() == SHA256[name] else None


def contents(name: str) -> bytes:
    """Return a file's checked bytes, from the cache if they are there."""
    place = folder()
    content = _if_intact(place / name, name) or _if_intact(place / f"wpp2024_{name}", name)
    if content is None:
        _download(name, place)
        content = (place / name).read_bytes()
    return content
