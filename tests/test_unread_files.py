"""Layouts that real files have, each with the right result."""

import pytest
from numpy.testing import assert_allclose

import kinpmf as kp
from validation import real_rates

pytestmark = [pytest.mark.usefixtures("shared"), pytest.mark.filterwarnings("error")]
FOLDER = real_rates.SHARED / "files/unread"
QX, ASFR = (FOLDER.with_name("troublesome") / name for name in ("plain_qx.csv", "plain_asfr.csv"))


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("units_row_years.csv", {}),
        ("infant_label.csv", {}),
        ("rate_headed_M.csv", {"column": "M", "measure": "mx"}),
        ("open_age_korean.csv", {"measure": "lx", "sex": "female", "year": 2019}),
        ("advice_names_a_value.csv", {"where": {"level": 2}}),
        ("advice_names_ex.csv", {}),
    ],
)
def test_mortality(name, facts):
    rates = kp.read_rates(kp.RateFile(FOLDER / name, **facts), ASFR)
    assert rates.summary().life_expectancy[0] == pytest.approx(79.41, abs=0.05)


def test_rows_are_chosen_by_a_key():
    with pytest.raises(kp.InputError, match=r"differ in level \(1, 2\).*where.level="):
        kp.read_rates(FOLDER / "advice_names_a_value.csv", ASFR)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("ages_in_headings.csv", {"per": 1000}),
        ("ages_across_ans.csv", {"per": 10_000}),
        ("two_bands_of_ages.csv", {"per": 1}),
        ("french_fertility.csv", {"per": 100, "column": "Année 2019"}),
    ],
)
def test_fertility(name, facts):
    figures = kp.read_rates(QX, kp.RateFile(FOLDER / name, measure="asfr", **facts), year=2019).summary()
    assert figures.tfr[0] == pytest.approx(1.8, abs=0.005)
    assert figures.mean_age_at_birth[0] == pytest.approx(30.54, abs=0.05)


@pytest.mark.parametrize(
    ("name", "facts", "cause", "share"),
    [
        ("nested_causes.csv", {}, "Tumours (C00-C97)", 0.4),
        ("total_with_codes.csv", {}, "Tumours [C00-C97]", 0.4),
        ("cause_rate_in_groups.csv", {"per": 100_000}, "Heart", 0.1),
        ("share_named_val.csv", {"column": "val", "measure": "share"}, "Heart", 0.25),
        ("same_name_two_codes.csv", {}, "Tumours", 0.4),
        ("causes_across.csv", {}, "tumours", 0.4),
    ],
)
def test_causes(name, facts, cause, share):
    model = kp.Model(kp.read_rates(QX, ASFR, causes=kp.RateFile(FOLDER / name, **facts)))
    of_cause, dead = (model.distribution(kp.Kin("mother", status="dead", cause=each), 100) for each in (cause, None))
    assert of_cause.mean() / dead.mean() == pytest.approx(share, abs=0.003)


@pytest.mark.parametrize(
    ("name", "now", "kin", "age", "mean"),
    [
        ("ids_saved_by_pandas.csv", 2000, "daughters", 50, 1),
        ("inbred.csv", 2000, kp.Kin("nieces", ages=(20, 20)), 20, 0),
        ("founders_without_birth.csv", 2020, "siblings", 70, 1),
        ("unknown_sex.csv", 2020, "siblings", 70, 1),
        ("three_digit_years.csv", 860.5, "siblings", 25, 1),
        ("family.ged", 2020.5, "siblings", 70, 1),
    ],
)
def test_pedigrees(name, now, kin, age, mean):
    assert kp.read_pedigree(FOLDER / name, now).distribution(kin, age).mean() == mean


def test_marks_for_unknown_make_no_siblings():
    with pytest.raises(kp.InputError, match="ancestors are known"):
        kp.read_pedigree(FOLDER / "marks_for_unknown.csv", 2000).distribution("siblings", 50)


def test_stage_matrices():
    figures = kp.Rates.from_matrices(FOLDER / "stage_matU.csv", FOLDER / "stage_matF.csv").summary()
    assert_allclose([figures.growth_rate[0], figures.life_expectancy[0]], [0.0953102, 2.625], atol=1e-7)
