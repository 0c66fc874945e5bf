"""Countries by name, from a mirror on loopback."""

import datetime
import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kinpmf as kp
from kinpmf._countries import download, un_files
from tests import un_mirror
from tests.tables import STARTS

pytestmark = pytest.mark.filterwarnings("error")
KOREA = "kinless children siblings --country Korea --in-year 2080 --age 80"


def by_period(values):
    return np.reshape(values, (-1, 5)).mean(axis=1)


def test_files_are_fetched_once_and_only_for_a_country(mirror, run):
    run("table")
    assert not mirror.asked
    for country in ("Kenya", "Japan"):
        kp.country_rates(country)
    assert len(mirror.asked) == len(set(mirror.asked)) == 7
    assert sorted(os.listdir(un_files.folder())) == sorted(mirror.asked)


def test_files_put_in_the_folder_need_no_server(mirror):
    un_files.folder().mkdir()
    for name, content in mirror.files.items():
        (un_files.folder() / name).write_bytes(content)
    assert "CC BY 3.0 IGO" in kp.country_rates(404, 2020).sources[0]
    assert not mirror.asked


@pytest.mark.parametrize("fault", ["cut", "altered", "missing", "stalled"])
def test_a_bad_download_is_named_and_leaves_nothing(mirror, monkeypatch, fault):
    name, good = "mxM5.txt", mirror.files["mxM5.txt"]
    {"cut": mirror.cut, "stalled": mirror.stalls}.get(fault, set()).add(name)
    mirror.files[name] = {"altered": good.replace(b"0.0", b"0.1"), "missing": None}.get(fault, good)
    with monkeypatch.context() as patch, pytest.raises(kp.InputError) as refusal:
        patch.setattr(download, "_TIMEOUT_SECONDS", 2 if fault == "stalled" else 30)
        kp.country_rates("Kenya")
    assert f"{mirror.url}/{name} to {un_files.folder()}" in str(refusal.value)
    assert sorted(os.listdir(un_files.folder())) == ["UNlocations.txt", "mxF5.txt"]
    mirror.files[name], mirror.cut, mirror.stalls = good, set(), set()
    assert kp.country_rates("Kenya").years[-1] == 2099


def test_a_damaged_file_in_the_cache_is_fetched_again(mirror):
    un_files.folder().mkdir()
    (un_files.folder() / "tfr5.txt").write_text("damaged")
    kp.country_rates("Kenya")
    assert (un_files.folder() / "tfr5.txt").read_bytes() == mirror.files["tfr5.txt"]


def test_variants_keep_each_periods_level_without_steps(mirror):
    for variant, change in (("low", -0.5), ("medium", 0), ("high", 0.5)):
        tfr = kp.country_rates("Kenya", variant=variant).fertility.sum(axis=1)
        assert_allclose(by_period(tfr), un_mirror.TFR + change * (np.arange(30) >= 14), atol=1e-6)
    changing, constant = kp.country_rates("Kenya"), kp.country_rates("Kenya", 1990)
    assert_allclose(np.diff(changing.fertility.sum(axis=1))[10:-10], np.diff(un_mirror.TFR)[0] / 5, rtol=0.1)
    assert constant.years is None
    assert_allclose(constant.male_survival, changing.male_survival[40])
    assert constant.female_share == pytest.approx(1 / 2.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Kenia"], "Did you mean 'Kenya'"),
        (["Kenya", 1949], "from 1950 to 2099"),
        (["Kenya", 2020, "middle"], "variant"),
        ([None], "give a name"),
    ],
)
def test_a_wrong_request_is_refused(mirror, arguments, message):
    with pytest.raises(kp.InputError, match=message):
        kp.country_rates(*arguments)


def test_the_one_line_uses_the_realistic_model_and_says_so(mirror, run):
    code, out, notes = run(f"{KOREA} --format json")
    rates, asked = kp.country_rates(410), {"kins": ["children", "siblings"], "age": 80, "year": 2080}
    assert (code, json.loads(out)[0]["p_none"]) == (0, pytest.approx(kp.Model.realistic(rates).kinless(**asked)))
    assert all(words in notes for words in ("realistic", "South Korea", "United Nations", "CC BY 3.0 IGO"))
    plain = json.loads(run(f"{KOREA} --no-realistic --format json")[1])
    assert plain[0]["p_none"] == pytest.approx(kp.Model(rates).kinless(**asked))


def test_the_question_is_about_the_present_unless_rates_are_held(mirror, run):
    line = "kinless d --country KEN --age 50 --format json"
    assert json.loads(run(line)[1])[0]["year"] == datetime.date.today().year
    assert "year" not in json.loads(run(f"{line} --year 2000")[1])[0]


def test_a_sweep_covers_countries_and_prints_each_assumption_once(mirror, run):
    code, out, notes = run("sweep d --country all --in-year 2000,2050 --format csv")
    table = pd.read_csv(io.StringIO(out))
    assert (code, set(table.country), set(table.year)) == (0, {*un_mirror.COUNTRIES.values()}, {2000, 2050})
    assert len(set(notes.splitlines())) == len(notes.splitlines())
    assert pd.read_csv(io.StringIO(run("countries --format csv")[1])).country.tolist() == [*table.country.unique()]
    _, out, notes = run("sweep d --country JP --country kenya --year 1960,2020 --format csv")
    assert notes.count("Men have as many births") == 1
    wanted = kp.Model.realistic(kp.country_rates("Kenya", 2020)).kinless("d", 50)
    assert pd.read_csv(io.StringIO(out)).set_index(["country", "year"]).p_none["Kenya", 2020] == pytest.approx(wanted)


def test_two_processes_fetch_at_once(real_mirror):
    command = [sys.executable, "-m", "kinpmf", "rates", "--country", "Kenya", "--year", "2020", "--no-realistic"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert len({process.communicate()[0] for process in processes}) == 1
    assert [process.returncode for process in processes] == [0, 0]
    assert {path.name: path.read_bytes() for path in un_files.folder().iterdir()}.items() <= real_mirror.files.items()


def test_countries_go_by_any_name(real_mirror):
    names = {"Turkey": 792, "TÜRKIYE": 792, "south korea": 410, "North Korea": 408, "UK": 826, "gbr": 826, "NA": 516}
    names |= {"Ivory Coast": 384, "cote d'ivoire": 384, "404": 404, "Vietnam": 704, "Iran": 364, "Taiwan": 158}
    names |= {
        "USA": 840,
        "St Martin": 663,
        "Niger": 562,
        "Kosovo": 412,
        "Hong Kong": 344,
        "Laos": 418,
        "Czech Republic": 203,
    }
    listed = kp.countries().set_index("code")
    for name, code in [*names.items(), *((each, code) for code, row in listed.iterrows() for each in row)]:
        assert kp._countries.names.locate(name)[0][:2] == (listed.country[code], code)
    with pytest.raises(kp.InputError, match=r"may mean .*British Virgin Islands.*United States Virgin Islands"):
        kp.country_rates("Virgin Islands")


def abridged_life_expectancy(ages, rates):
    """By the textbook: Coale and Demeny's rule under age 5, and Greville's above."""
    widths, closed = np.diff(ages)[:, None], rates[:-1]
    lived = widths / 2 - widths**2 / 12 * (closed - 0.095 * (ages[:-1, None] >= 15))
    lived[0], lived[1] = np.minimum(0.053 + 2.8 * rates[0], 0.35), np.maximum(1.522 - 1.518 * rates[0], 1.361)
    dying = np.minimum(widths * closed / (1 + (widths - lived) * closed), 1)
    alive = np.cumprod(np.vstack([np.ones_like(rates[0]), 1 - dying]), axis=0)
    return (alive[:-1] * dying / closed).sum(axis=0) + alive[-1] / rates[-1]


def test_every_country_has_the_levels_of_the_files_in_every_variant(real_mirror):
    def table(name):
        return pd.read_csv(io.BytesIO(real_mirror.files[f"{name}5.txt"]), sep="\t", index_col="country_code")

    deaths, past = [table("mxF"), table("mxM")], table("tfr").filter(like="-")
    future = {"low": table("tfrprojLow"), "medium": table("tfrprojMed"), "high": table("tfrprojHigh")}
    codes = kp.countries().code
    assert len(codes) == 236
    for code in codes:
        for variant, tfr in future.items():
            rates = kp.country_rates(code, variant=variant)
            wanted = [*past.loc[code], *tfr.loc[code].filter(like="-")]
            assert_allclose(by_period(rates.fertility.sum(axis=1)), wanted, rtol=1e-6)
        for survival, own in zip((rates.survival, rates.male_survival), deaths, strict=True):
            alive = np.cumprod(survival, axis=1)
            found = 0.5 + alive[:, :-1].sum(axis=1) + alive[:, -1] / (1 - survival[:, -1])
            wanted = abridged_life_expectancy(STARTS, own.loc[code].filter(like="-").to_numpy())
            assert_allclose(by_period(found), wanted, atol=0.2, err_msg=str(code))


def test_a_failed_download_ends_a_sweep_at_once(mirror, run):
    del mirror.files["mxM5.txt"]
    assert run("sweep d --country all")[0] == 2
    assert mirror.asked.count("mxM5.txt") == 1
