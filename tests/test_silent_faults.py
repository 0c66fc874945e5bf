"""Input that could be misread without a word."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kinpmf as kp
from tests.tables import ASFR, QX, STARTS

pytestmark = pytest.mark.filterwarnings("error")


def people(tmp_path, *rows, header="id,sex,mother,father,birth,death"):
    (tmp_path / "people.csv").write_text("\n".join([header, *rows]))
    return kp.read_pedigree(tmp_path / "people.csv", now=2000)


@pytest.mark.parametrize(("own", "named"), [("1", "1.0"), ("1.0", "1"), ("100000", "1e+05")])
def test_an_id_written_as_a_float_is_the_same_id(tmp_path, own, named):
    pedigree = people(tmp_path, f"{own},f,,,1950,", f"2,f,{named},,1980,")
    assert pedigree.distribution("daughters", 50).mean() == 1


@pytest.mark.parametrize("mark", ["n/a", "-9", "UNK", "*", "0.0", "999"])
@pytest.mark.parametrize("prefix", ["", "p"])
def test_a_mark_for_unknown_is_no_parent(tmp_path, mark, prefix):
    rows = [f"{prefix}1,f,{mark},{mark},1950,", f"{prefix}2,m,{mark},{mark},1951,"]
    pedigree = people(tmp_path, *rows, f"{prefix}3,f,{prefix}1,{prefix}2,1980,")
    with pytest.raises(kp.InputError, match="ancestors are known"):
        pedigree.distribution("siblings", 50)


def test_a_word_among_numbers_is_no_mother(tmp_path):
    pedigree = people(tmp_path, "1,f,UNK,1950,", "2,f,UNK,1951,", "3,f,1,1980,", header="id,sex,mother,birth,death")
    assert pedigree.summary("sisters").age_focal.tolist() == [20]


def test_parents_who_mostly_have_no_row_bring_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="2 of the 2 parents who are named have no row"):
        people(tmp_path, "a1,f,,,1950,", "a2,m,,,1950,", "a3,f,A-1,A-2,1980,")


def test_no_one_is_her_own_relative(tmp_path):
    rows = ["8,f,,,1900,", "9,m,,,1900,", "1,f,,,1920,", "2,m,8,9,1921,", "3,f,1,2,1950,", "5,f,3,2,1980,"]
    assert people(tmp_path, *rows).summary(["aunts", "nieces"], 20)["mean"].tolist() == [0, 0]


def test_socsims_month_0_is_no_death(tmp_path):
    (tmp_path / "a.opop").write_text("1 1 1 0 0 0 0 0 0 0 0 1 0 1\n2 1 1 0 300 1 0 0 0 0 0 1 0 1\n")
    assert kp.read_pedigree(tmp_path / "a.opop", now=420).distribution("mother", 10).mean() == 1


def share(table, cause, **stated):
    model = kp.Model(kp.Rates(1 - QX, ASFR, causes=kp.RateFile(table, **stated)))
    dead = model.distributions({"of": kp.Kin("mother", cause=cause), "all": kp.Kin("mother", status="dead")}, 100)
    return dead["of"].mean() / dead["all"].mean()


def deaths(by_cause):
    rows = [(age, cause, counts[at]) for at, age in enumerate(["0-49", "50+"]) for cause, counts in by_cause.items()]
    return pd.DataFrame(rows, columns=["age", "cause", "deaths"])


PARTS = {"gut": (30, 50), "chest": (10, 30), "heart": (35, 93), "falls": (25, 27)}


@pytest.mark.parametrize(
    "table",
    [
        {"tumours": (40, 80), **PARTS},
        {**PARTS, "tumours": (40, 80)},
        {"Insgesamt": (100, 200), "tumours": (40, 80), **PARTS},
        {"tumours (C00-C97)": (40, 80), "gut (C15-C26,C48)": (7, 9), "rest": (60, 120)},
        {"Alles [A00-Y89]": (100, 200), "tumours [C00-C97]": (40, 80), "falls [W00-W19]": (3, 4)},
    ],
)
def test_groups_and_totals_are_not_added_to_their_parts(table):
    assert share(deaths(table), next(name for name in table if "tumours" in name)) == pytest.approx(0.4)


def test_a_level_of_nested_causes_can_be_chosen():
    table = deaths({"tumours": (40, 80), "gut": (30, 60), "chest": (10, 20), "rest": (60, 120)})
    assert share(table, "gut", cause_level=2) == pytest.approx(0.3)
    assert share(table, "gut", cause_level=0) == pytest.approx(3 / 14)


def test_a_causes_name_can_be_typed_though_its_space_does_not_break():
    assert share(deaths({"lung\xa0cancer": (40, 80), "rest": (60, 120)}), "lung cancer") == pytest.approx(0.4)


@pytest.mark.parametrize("mark", ["n/a", "#N/A"])
def test_a_spreadsheets_mark_is_an_unknown_birth(tmp_path, mark):
    pedigree = people(tmp_path, f"1,f,,,{mark},", "2,f,1,,1950,", "3,f,1,,1952,")
    assert pedigree.distribution("sisters", 50).mean() == 1


def test_shares_that_add_up_by_accident_stay_apart():
    table = pd.DataFrame({"age": "0+", "cause": ["a", "b", "c"], "share": [0.2, 0.1, 0.1]})
    assert share(table, "b") == pytest.approx(0.1)


def test_deaths_without_a_total_are_said_to_be_complete():
    assert "taken to be complete" in kp.Rates(1 - QX, ASFR, causes=deaths(PARTS)).assumptions[0]


@pytest.mark.parametrize("age", ["", "Not stated"])
def test_a_value_without_an_age_is_refused(age):
    table = pd.concat([deaths(PARTS), pd.DataFrame({"age": ["All ages", age], "cause": "gut", "deaths": [80, 5]})])
    with pytest.raises(kp.InputError, match=f"{age!r} under 'age' is no age"):
        kp.Rates(1 - QX, ASFR, causes=table)


@pytest.mark.parametrize("name", ["USA.fltper_1x1.txt", "USA.mltper_1x1.txt"])
def test_split_age_groups_follow_childhood(shared, name):
    table = pd.read_csv(shared / "files/hmd" / name, sep=r"\s+", skiprows=2)
    for _, year in table.groupby("Year"):
        single = 1 - year.qx.to_numpy()
        abridged = np.multiply.reduceat(single, STARTS)
        frame = pd.DataFrame({"age": STARTS, "px": abridged})
        split = kp.read_rates(frame, pd.DataFrame({"age": range(101), "asfr": ASFR})).survival
        assert_allclose(np.multiply.reduceat(split, STARTS)[:-1], abridged[:-1], rtol=1e-12)
        assert np.abs(np.log(np.log(split[1:15]) / np.log(single[1:15]))).max() < np.log(1.5)


def test_a_finer_step_makes_no_trough_in_childhood():
    hazard = -np.log(kp.Rates(1 - QX, ASFR).regrid(5).regrid(1).survival)
    assert hazard[5:10].min() > 0.6 * hazard[5:10].mean()


def test_micronesia_is_the_country(real_mirror):
    assert "Fed. States" in kp.country_rates("Micronesia", 2020).sources[0]
    assert "Fed. States" not in kp.country_rates(954, 2020).sources[0]


def test_one_value_for_each_stage_is_refused():
    moves = [[0, 1, 0], [0, 0.9, 0.1], [0, 0, 1]]
    with pytest.raises(kp.InputError, match="may be by stage or by age"):
        kp.Rates([0.97, 0.98, 0.99], [0, 0, 0.2], stages=["calf", "young", "adult"], transitions=moves)


@pytest.mark.parametrize("partnered", [0.6, {"female": 0.6, "male": 0.5}])
def test_children_have_no_partner(partnered):
    model = kp.Model(kp.Rates(1 - QX, ASFR), sexes="both", partnered=partnered)
    assert_allclose(model.kinless("partner", [0, 14, 40]), [1, 1, 0.4])


@pytest.mark.parametrize("timing", ["leslie", "centred"])
@pytest.mark.parametrize("with_parity", [False, True])
def test_men_have_as_many_births_as_women(timing, with_parity):
    rates = kp.Rates.synthetic([40, 45], [7.5, 7], male_life_expectancy=38, years=[2000, 2001]).with_male_fertility()
    timeline = kp.Model(rates.with_parity() if with_parity else rates, timing=timing)._process.timeline(2)
    assert_allclose(*timeline.births().sum(axis=(2, 3)), rtol=1e-9)
