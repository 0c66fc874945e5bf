"""The pmf matrices, the twin that is built on them, and Butterick's printed method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import kinpmf as kp
from tests.helpers import assert_same, random_rates, seeds
from validation import models, real_rates

KINS = ["d", "gd", "m", "ggm", "os", "ys", "n", "coa", "cya", ["s", "a", "gm", "d"], kp.Kin("s", line="same_step")]
KINS += [kp.Kin("c", status="ever_born"), kp.Kin("n", status="dead", ages=(1, 2)), kp.Kin("a", died_during=(1, 3))]
KINS += [[kp.Kin("s", prevalence=0.3), kp.Kin("s", prevalence={2: 0.6}), kp.Kin("s", ages=(0, 1))]]


def test_the_matrices_are_binomial_and_convolution_powers():
    counts = np.arange(41)
    survival = kp.matrices.survival_matrix(0.7, 40)
    assert_allclose(survival, stats.binom.pmf(counts[:, None], counts, 0.7), atol=1e-15)
    fertility = kp.matrices.fertility_matrix(stats.poisson.pmf(counts, 0.1), 40)
    assert_allclose(fertility, stats.poisson.pmf(counts[:, None], 0.1 * counts), atol=1e-14)
    assert_allclose([survival.sum(axis=0), fertility.sum(axis=0)], 1)


@pytest.mark.parametrize("call", [lambda m: m.survival_matrix(1.2, 3), lambda m: m.fertility_matrix([0.7, 0.7], 3)])
def test_the_matrices_refuse_what_are_not_chances(call):
    with pytest.raises(kp.InputError, match="give"):
        call(kp.matrices)


@given(
    seeds,
    st.sampled_from(KINS),
    st.sampled_from(["caswell", "leslie"]),
    st.sampled_from(["poisson", "bernoulli"]),
    st.booleans(),
)
def test_the_twin_agrees_with_the_engine(seed, kin, timing, births, mother_known):
    model, options = (
        kp.Model(random_rates(seed, births=births), timing=timing),
        {"mother_age": 2} if mother_known else {},
    )
    assert_same(model.distribution(kin, method="matrix", **options), model.distribution(kin, **options))


def test_the_twin_agrees_on_human_rates_with_litters():
    model = kp.Model(models.litters())
    assert_same(model.distribution("cousins", [0, 40], method="matrix"), model.distribution("cousins", [0, 40]))


def test_the_twin_keeps_relative_accuracy_far_into_the_tail():
    found = kp.Model(models.plain()).distribution("daughters", 60, method="matrix", max_kin=60)
    assert_allclose(found.probabilities, stats.poisson.pmf(range(61), found.mean()), rtol=1e-8)


@pytest.mark.parametrize("kin", ["d", "gd", "m", "gm", "os", "nos", "coa", kp.Kin("c", line="later")])
def test_the_printed_method_has_the_exact_means(kin):
    model = kp.Model(random_rates(5), timing="leslie")
    assert_allclose(model.distribution(kin, method="butterick").mean(), model.distribution(kin).mean(), atol=1e-10)


def test_appendix_d_is_zero_truncated():
    model = kp.Model(kp.Rates([1, 1, 0], [0, 1.5, 0], female_share=1))
    found = model.distribution(kp.Kin("sisters", line="same_step"), 1, method="butterick")
    assert_same(found, stats.poisson.pmf(range(1, 40), 1.5) / stats.poisson.sf(0, 1.5))


@pytest.mark.usefixtures("shared")
def test_the_printed_method_gives_the_known_figures():
    model = kp.Model(real_rates.uk1974())
    sisters, cousins = (model.distribution(kin, [20, 50], method="butterick") for kin in ("sisters", "cousins"))
    assert_allclose([*sisters.pmf(0), sisters.mean()[0], cousins.pmf(0)[0]], [0.414, 0.432, 0.881, 0.458], atol=5e-4)


@pytest.mark.parametrize("method", ["matrix", "butterick"])
def test_both_methods_say_what_they_do_not_cover(method):
    for rates, options, cause in [
        (models.two_sexes(), {}, "both sexes"),
        (models.parity(), {}, "stages"),
        (models.changing(), {"year": 2000}, "changing rates"),
        (models.plain(), {"given": {"mother": 0}}, "given="),
    ]:
        with pytest.raises(kp.InputError, match=f"not {cause}; use method='exact'"):
            kp.Model(rates).distribution("d", 50, method=method, **options)
