"""Killed workers, Ctrl-C, full disks, little memory, busy servers and another numba."""

import os
import signal
import stat
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import kinpmf as kp
from kinpmf._countries import un_files
from kinpmf._pedigrees import columns
from kinpmf._readers import row_index
from kinpmf._sweep import workers
from tests import tables
from tests.test_runtime import python

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")


class Fatal:
    """Ends the process that unpickles it: always, or unless a file shows that it has done so before."""

    def __init__(self, witness=None):
        self.witness = witness

    def __reduce__(self):
        once = f"os.path.exists({self.witness!r}) or not open({self.witness!r}, 'w')" if self.witness else "False"
        return exec, (f"import os; {once} or os._exit(9)",)


def test_a_killed_worker_costs_at_most_its_own_set(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "_SECONDS_ALONE", -1)
    sets = [kp.Rates.synthetic(70 + number, 2) for number in range(5)]
    wanted = kp.sweep(sets, "d", 50, workers=1).query("set != 3")
    sets[1].fatal, sets[3].fatal = Fatal(str(tmp_path / "died")), Fatal()
    with pytest.warns(UserWarning, match="3: Its worker was killed twice"):
        assert kp.sweep(sets, "d", 50, workers=2).p_none.tolist() == wanted.p_none.tolist()


@on_linux
def test_ctrl_c_ends_a_long_kernel():
    code = """
import kinpmf as kp
from kinpmf._engine import evaluation
kp.Model.realistic(kp.Rates.synthetic(80, 2)).kinless("c", 50)
model = kp.Model.realistic(kp.Rates.synthetic(80, 2).regrid(1 / 40))
run = evaluation.evaluate_blocks
evaluation.evaluate_blocks = lambda *arguments: print("running", flush=True) or run(*arguments)
model.summary()
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=15)[1]  # Only a guard against a hang
        finally:
            process.kill()


_SMALL_KERNEL = "import kinpmf as kp; print(kp.Rates.synthetic(80, 2).with_parity().fertility.sum())"


def test_an_emptied_or_unwritable_cache_is_done_without(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    wanted = python(_SMALL_KERNEL, env=environment).stdout
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    assert python(_SMALL_KERNEL, env=environment).stdout == wanted
    assert python(_SMALL_KERNEL, env=environment).stderr == "", "it is mended, and not compiled each time"
    for path in list(tmp_path.rglob("*.nb?")):
        path.unlink()
        path.mkdir()  # This stops even root from reading or writing the file.
    assert python(_SMALL_KERNEL, env=environment).stdout == wanted


@on_linux
@pytest.mark.parametrize("format", ["table", "csv"])
def test_a_full_disk_gives_one_message(format):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "kinpmf", "rates", "--format", format]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("kinpmf: Cannot write the result: No space left")


@on_linux
@pytest.mark.parametrize(
    "call",
    [
        "kp.Model(rates.regrid(1 / 12), sexes='both', age_correlation=0.7).kinless('m', 50, year=2020)",
        "kp.Model.realistic(rates.regrid(1 / 12)).kinless('m', 50, year=2020)",
        "kp.Rates.synthetic(70, 3, years=rates.years, causes={n: 1e-5 for n in range(10_000)})",
    ],
)
def test_limits_come_before_the_memory(call):
    code = f"""
import resource, kinpmf as kp
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
rates = kp.Rates.synthetic(70, 6, years=range(1950, 2100))
if "age_correlation" in {call!r}:
    rates = rates.with_male_fertility()
try:
    {call}
except kp.InputError as error:
    print(error)
"""
    assert "past the limit" in python(code).stdout


def test_too_many_cells_are_refused_before_they_are_read(tmp_path, monkeypatch):
    tables.by_country_and_year(years=range(1900, 2000)).to_csv(tmp_path / "long.csv", index=False)
    filed, file = [], row_index.RowIndex._file
    monkeypatch.setattr(row_index, "MOST_KEPT_CELLS", 50_000)
    monkeypatch.setattr(row_index.RowIndex, "_file", lambda self, row: filed.append(row) or file(self, row))
    with pytest.raises(kp.InputError, match="which is the limit"):
        kp.read_rate_sets(tmp_path / "long.csv")
    assert len(filed) < 200


def write_people(path, count):
    rows = (f"{number},f,,{1950.123456 if number > 9000 else 1950}," for number in range(1, count + 1))
    path.write_text("id,sex,mother,birth,death\n" + "\n".join(rows) + "\n")


def test_a_pedigree_is_measured_by_its_rows_and_not_by_its_first_lines(tmp_path, monkeypatch):
    write_people(tmp_path / "people.csv", 30_000)
    monkeypatch.setattr(columns, "MOST_PEOPLE", 30_000)
    assert "30,000 people" in repr(kp.read_pedigree(tmp_path / "people.csv", now=2000))


def test_reading_pedigrees_in_threads_leaves_the_warnings_on(tmp_path):
    write_people(tmp_path / "people.csv", 30_000)
    kp.read_pedigree(tmp_path / "people.csv", now=2000)
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: kp.read_pedigree(tmp_path / "people.csv", now=2000), range(32)))
    assert warnings.filters == before


def test_a_download_may_come_in_small_chunks_from_a_busy_server(mirror):
    mirror.busy["mxF5.txt"], mirror.chunked = 1, {"mxM5.txt"}
    assert kp.country_rates("Kenya").years[-1] == 2099
    assert mirror.asked.count("mxF5.txt") == 2


def test_a_failed_download_shows_no_password_and_blames_no_checksum(mirror, monkeypatch, capsys):
    monkeypatch.setenv("KINPMF_DATA_URL", mirror.url.replace("//", "//me:secret@") + "/hash")
    with pytest.raises(kp.InputError, match="404") as refusal:
        kp.countries()
    assert "secret" not in str(refusal.value) + capsys.readouterr().err


@on_linux
def test_downloads_heed_the_umask(mirror):
    usual = os.umask(0o022)
    try:
        kp.countries()
    finally:
        os.umask(usual)
    assert stat.S_IMODE((un_files.folder() / "UNlocations.txt").stat().st_mode) == 0o644


@pytest.mark.slow
def test_a_newer_numba_costs_only_time(tmp_path):
    code = """
import sys, numba, numba.core.codegen, numba.core.event, numba.core.typing.templates
numba.njit(lambda: 1)()
numba.version_info = numba.version_info._replace(short=(9, 0))
del numba.core.codegen.JITCodeLibrary, numba.extending.lower_getattr_generic
sys.modules["numba.cpython.unsafe.numbers"] = None
import kinpmf as kp, kinpmf._simulation.simulators
from kinpmf._support import numba_insides
model = kp.Model(kp.Rates([1, 1, 0], [0, 2, 0], female_share=0.5))
print(numba_insides.HAS_SHORTCUTS, model.distribution("s", 1).mean())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}  # Optimising would take a minute.
    has_shortcuts, mean = python(code, env=environment).stdout.split()
    assert (has_shortcuts, float(mean)) == ("False", pytest.approx(1))
