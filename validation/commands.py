"""Times whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from validation import real_rates

_FILES = real_rates.SHARED / "files"
# A child's own peak is asked of a small go-between, since a forked process starts with its parent's.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(*arguments: object, **environment: str) -> tuple[float, int]:
    """Return the seconds and the peak megabytes of a Python process."""
    start, command = time.perf_counter(), [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, round(int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3))


def _write_large_table(path: Path) -> None:
    """Write 1 GB in the layout of the UN's bulk files."""
    rows = "".join(
        f"1,@,,XXX,XX,4,Country/Area,900,Country @,2,Variant {variant},"
        f"{year},{year}.5,{age},{age},1,55.125,2.857,1234.5\n"
        for variant in range(10)
        for year in range(1950, 2100)
        for age in range(15, 50)
    ).replace("Variant 0", "Medium")
    with path.open("w") as file:
        file.write("SortOrder,LocID,Notes,ISO3_code,ISO2_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,")
        file.write("Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births\n")
        for country in range(10**9 // len(rows) + 1):
            file.write(rows.replace("@", str(country)))


def rows() -> list[list[str]]:
    """Return [command, seconds, megabytes] for each."""
    mortality = ["--mortality", _FILES / "hmd/GBR.fltper_1x1.txt", "--year", 1974]
    table = ["-m", "kinpmf", "table", *mortality, "--fertility", _FILES / "hfd/GBRasfrRR.txt"]
    names = {
        "mortality": "mxF5",
        "male-mortality": "mxM5",
        "fertility": "percentASFR55",
        "tfr": "tfr5",
        "sex-ratio": "sexRatio5",
    }
    sweep = [
        "-m",
        "kinpmf",
        "sweep",
        "children",
        "siblings",
        "cousins",
        "--kinless",
        "children+siblings",
        "--age",
        "65,80",
    ]
    sweep += [f"--{flag}={_FILES}/un/wpp2024_{name}.txt" for flag, name in names.items()]
    with tempfile.TemporaryDirectory() as folder:
        found = {"`kinpmf table`, first run, with compiling": run(*table, NUMBA_CACHE_DIR=folder)}
        later = [run(*table, NUMBA_CACHE_DIR=folder) for _ in range(5)]
        found["`kinpmf table`, later runs (median of 5)"] = median(each[0] for each in later), later[0][1]
        found["`kinpmf sweep`, 297 places by 14 periods"] = run(*sweep, "--output", Path(folder, "sweep"))
        _write_large_table(Path(folder, "large.csv"))
        large = ["--fertility", Path(folder, "large.csv"), "--country", "Country 200"]
        found["`kinpmf rates`, one country from a 1 GB CSV"] = run("-m", "kinpmf", "rates", *mortality, *large)
    return [[name, f"{seconds:.1f}", str(megabytes)] for name, (seconds, megabytes) in found.items()]
