"""Fetches the UN's World Population Prospects 2024, and keeps the files in the user's cache."""

import hashlib
import os
from functools import lru_cache
from pathlib import Path

from kinpmf._countries.download import download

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


def folder() -> Path:
    if chosen := os.environ.get("KINPMF_DATA_DIR"):
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("kinpmf") / "wpp2024"


def address(name: str) -> str:
    if mirror := os.environ.get("KINPMF_DATA_URL"):
        return f"{mirror.rstrip('/')}/{name}"
    return f"{_REPOSITORY}{'data' if name == 'UNlocations.txt' else 'data-raw'}/{name}"


def _if_intact(path: Path, name: str) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content if hashlib.sha256(content).hexdigest() == SHA256[name] else None


@lru_cache(maxsize=32)
def _kept(name: str, place: Path, sha256: str) -> bytes:
    content = _if_intact(place / name, name) or _if_intact(place / f"wpp2024_{name}", name)
    return download(address(name), place / name, sha256) if content is None else content


def contents(name: str) -> bytes:
    """Return a file's checked bytes, from the folder if they are there."""
    return _kept(name, folder(), SHA256[name])
