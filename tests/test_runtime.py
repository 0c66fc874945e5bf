"""Threads, forks, imports, memory and the cache of compiled kernels."""

import math
import multiprocessing
import os
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import kinpmf as kp
from kinpmf._support import threads
from kinpmf._support.compiling import compiling_beside
from validation import models

MODEL = kp.Model(models.two_sexes())


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options)


def cousins(age):
    return MODEL.distribution("cousins", range(age)).probabilities


def test_calls_from_several_threads():
    ages = [10, 40, 70, 100] * 4
    with ThreadPoolExecutor(8) as pool:
        for age, found in zip(ages, pool.map(cousins, ages), strict=True):
            assert_array_equal(found, cousins(age))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_calls_from_workers_forked_after_threads_have_run():
    wanted = cousins(100)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for found in pool.map_async(cousins, [100] * 4).get(timeout=120):
            assert_array_equal(found, wanted)


def test_importing_loads_no_matplotlib():
    loaded = python("import sys, kinpmf._cli; print(*sys.modules)").stdout.split()
    assert "kinpmf" in loaded
    assert not {"matplotlib", "scipy.stats", "distributed"} & set(loaded)


def test_the_largest_kind_of_model_stays_far_below_a_gigabyte():
    tracemalloc.start()
    kp.Model(models.everything(True).regrid(1)).distributions(year=2025)
    kp.Model(models.parity().regrid(1 / 12), sexes="both").distribution("cousins", 50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6


def test_a_read_only_install_compiles_once_and_says_so(tmp_path):
    shutil.copytree(Path(kp.__file__).parent, tmp_path / "kinpmf", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [tmp_path / "kinpmf", *tmp_path.glob("kinpmf/*/")]:
        (folder / "__pycache__").touch()  # A file in its place stops even root from writing there.
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    code = "from kinpmf._engine import circle; short = circle.Circle(64, 48)"  # Its kernel is the quickest to compile.
    code += "; print(short.probabilities(short.points())[0][1])"
    first, second = (python(code, cwd=tmp_path, env=environment) for _ in range(2))
    assert "compiling" in first.stderr
    assert second.stderr == ""
    assert float(second.stdout) == pytest.approx(1)
    assert list(tmp_path.glob("cache/**/*.nbc"))


_FOLDER = "from kinpmf._support.compiling import _cache_folder; print(_cache_folder())"


def test_the_kernel_cache_is_named_after_all_source(tmp_path):
    shutil.copytree(Path(kp.__file__).parent, tmp_path / "kinpmf", ignore=shutil.ignore_patterns("__pycache__"))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    before = python(_FOLDER, cwd=tmp_path, env=environment).stdout
    with (tmp_path / "kinpmf/_questions/selection.py").open("a") as source:
        source.write("OLDER, LATER = LATER, OLDER\n")
    assert python(_FOLDER, cwd=tmp_path, env=environment).stdout != before


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs Unix permissions")
def test_no_cache_folder_is_used_that_others_can_write_to(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    folder = Path(python(_FOLDER, env=environment).stdout.strip())
    assert folder.parent == tmp_path
    for opened in (folder, tmp_path):
        opened.chmod(0o777)
        assert str(tmp_path) not in python(_FOLDER, env=environment).stdout
        opened.chmod(0o700)


def test_it_works_with_numbas_compiler_turned_off():
    code = "import kinpmf as kp; print(kp.Model(kp.Rates([1, 1, 0], [0, 2, 0], female_share=0.5)).kinless('d', 2))"
    assert float(python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).stdout) == pytest.approx(math.exp(-1))


def test_cores_heed_a_containers_quota(monkeypatch):
    monkeypatch.delenv("KINPMF_THREADS", raising=False)
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 1)
    monkeypatch.setattr(threads, "_allowed_cores", threads._allowed_cores.__wrapped__)
    assert threads.cores() == 1


def test_another_core_compiles_only_what_the_cache_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("KINPMF_THREADS", "2")
    kp.Model(kp.Rates.synthetic(80, 2)).kinless("d", 50)
    for name in ("evaluate_blocks", "no_such_kernel"):
        with compiling_beside(name, f"open({str(tmp_path / name)!r}, 'w').close()"):
            pass
    assert os.listdir(tmp_path) == ["no_such_kernel"]
