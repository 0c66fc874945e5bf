"""Times whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from validation import pedigrees, real_rates

_FILES = real_rates.SHARED / "files"
# A child's own peak is asked of a small go-between, since a forked process starts with its parent's.
_MEASURE = (
    "import resource, subprocess, sys; status = subprocess.run(sys.argv[1:]).returncode; "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)
_TIMED = "import time; from kinpmf import *; t = time.perf_counter(); {}; print(time.perf_counter() - t)"
_DRAWS = (
    "sweep(country_draws('Kenya', 200, 1), age=80, kinless='children+siblings', year=2080, realistic=True, "
    "interval=0.8)"
)
_PEDIGREE = "import sys, kinpmf; kinpmf.read_pedigree(sys.argv[1]).summary()"


class Run(NamedTuple):
    seconds: float
    megabytes: int  # At the peak
    printed: str


def run(*arguments: object, status: int = 0, **environment: str) -> Run:
    """Run Python with these arguments."""
    start, command = time.perf_counter(), [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode != status:
        raise RuntimeError(f"{arguments} ended with the status {done.returncode}:\n{done.stderr}")
    printed, _, peak = done.stdout.strip().rpartition("\n")
    return Run(time.perf_counter() - start, round(int(peak) / (1e6 if sys.platform == "darwin" else 1e3)), printed)


def _after_imports(code: str, times: int) -> tuple[float, int]:
    runs = [run("-c", _TIMED.format(code)) for _ in range(times)]
    return median(float(each.printed) for each in runs), runs[-1].megabytes


def _whole(line: str, status: int = 0) -> tuple[float, int]:
    return sorted(run("-m", "kinpmf", *line.split(), status=status) for _ in range(7))[3][:2]


def _every_country() -> tuple[float, int]:
    line = "-m kinpmf sweep children siblings --kinless children+siblings --age 65,80 --country all"
    with tempfile.TemporaryDirectory() as folder:
        return run(*line.split(), "--in-year", "1950-2100:10", "--output", folder)[:2]


# How to measure each, and the most that it must and should cost in B
JOBS = {
    "`kinpmf --help`": (partial(_whole, "--help"), 30, 15),
    "A mistake: `kinpmf table --agee 80`": (partial(_whole, "table --agee 80", status=2), 30, 15),
    '`country_rates("Kenya")`': (partial(_after_imports, "country_rates('Kenya')", 5), 30, 10),
    "200 draws for Kenya: kinless at 80 in 2080": (partial(_after_imports, _DRAWS, 3), 2000, 1000),
    "`kinpmf sweep --country all`, realistic": (_every_country, 18_000, 5000),
}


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
    names = {"mortality": "mxF5", "male-mortality": "mxM5", "fertility": "percentASFR55", "tfr": "tfr5"}
    names["sex-ratio"] = "sexRatio5"
    sweep = ["-m", "kinpmf", "sweep", "children", "siblings", "cousins", "--kinless=children+siblings", "--age=65,80"]
    sweep += [f"--{flag}={_FILES}/un/wpp2024_{name}.txt" for flag, name in names.items()]
    with tempfile.TemporaryDirectory() as folder:
        found = {"`kinpmf table`, first run, with compiling": run(*table, NUMBA_CACHE_DIR=folder)}
        later = sorted(run(*table, NUMBA_CACHE_DIR=folder) for _ in range(5))
        found["`kinpmf table`, later runs (median of 5)"] = later[2]
        first = run("-m", "kinpmf", "table", "--realistic", NUMBA_CACHE_DIR=f"{folder}/realistic")
        found["`kinpmf table --realistic`, first run, with compiling"] = first
        simulate = ["-m", "kinpmf", "simulate", "cousins"]
        found["`kinpmf simulate`, first run of all"] = run(*simulate, NUMBA_CACHE_DIR=f"{folder}/empty")
        found["`kinpmf sweep` of UN files, 297 places by 14 periods"] = run(*sweep, "--output", Path(folder, "sweep"))
        _write_large_table(Path(folder, "large.csv"))
        large = ["--fertility", Path(folder, "large.csv"), "--state", "fertility.country=Country 200"]
        found["`kinpmf rates`, one country from a 1 GB CSV"] = run("-m", "kinpmf", "rates", *mortality, *large)
        for size in (1000, 10**6, 10**7):  # The first is there to compile.
            pedigrees.large_pedigree(size).to_csv(Path(folder, "people.csv"), index=False)
            found[f"A pedigree of {size:,} people"] = run("-c", _PEDIGREE, Path(folder, "people.csv"))
        del found["A pedigree of 1,000 people"]
    return [[name, f"{each.seconds:.1f}", f"{each.megabytes:,}"] for name, each in found.items()]
