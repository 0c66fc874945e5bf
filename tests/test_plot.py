"""Each plot draws the right numbers, on the axes that it is given."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import kinpmf as kp
from validation import models

pytestmark = pytest.mark.filterwarnings("error")
MODEL = kp.Model(models.parity())
AT_50, OVER_LIFE = MODEL.distribution("cousins", 50), MODEL.distribution("cousins")
PLOTS = {
    "pmf": lambda ax: kp.plot.pmf(AT_50, ax=ax),
    "shares": lambda ax: kp.plot.shares(OVER_LIFE, ax=ax),
    "fan": lambda ax: kp.plot.fan(OVER_LIFE, ax=ax),
    "kinlessness": lambda ax: kp.plot.kinlessness(MODEL, ["daughters", "sisters", ["daughters", "sisters"]], ax=ax),
    "mother's age": lambda ax: MODEL.distribution("sisters", 20, mother_age="all").plot(ax),
    "joint": lambda ax: MODEL.joint("sisters", "nieces", age=50).plot(ax),
    "birth rank": lambda ax: MODEL.birth_order(50).plot(ax),
    "comparison": lambda ax: kp.plot.comparison(AT_50, kp.simulate(MODEL, 2000).distribution("cousins", 50), ax=ax),
    "network": lambda ax: kp.plot.network(MODEL, 35, ax=ax),
    "parity": lambda ax: kp.plot.parity(MODEL, "sisters", ax=ax),
}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_takes_and_returns_axes(name):
    ax = pyplot.subplots()[1]
    assert PLOTS[name](ax) is ax
    new = PLOTS[name](None)
    new.figure.savefig(io.BytesIO())
    assert new.figure is not ax.figure
    assert new.get_title("left")


def test_what_is_drawn_is_the_result():
    heights = [bar.get_height() for bar in PLOTS["pmf"](None).patches]
    assert_allclose(heights, AT_50.probabilities[: len(heights)])
    assert_allclose(PLOTS["fan"](None).lines[0].get_ydata(), OVER_LIFE.mean())
    assert_allclose(PLOTS["kinlessness"](None).lines[2].get_ydata(), MODEL.kinless(["d", "s"]))
    assert PLOTS["joint"](None).collections[0].get_array()[2, 1] == MODEL.joint("s", "n", age=50).probabilities[1, 2]
    assert sum(bar.get_height() for bar in PLOTS["birth rank"](None).patches) == pytest.approx(1, abs=0.005)
    words = [text.get_text() for text in PLOTS["network"](None).texts]
    assert f"Mother\nmean {1 - MODEL.kinless('m', 35):.2f}\nP(none) {MODEL.kinless('m', 35):.2f}" in words


def test_labels_are_not_taken_for_mathematics_and_synthetic_rates_are_named():
    model = kp.Model(kp.Rates.synthetic(80, 2))
    ax = kp.plot.kinlessness(model, {r"$\frac$": "d", "_hidden": "s"}, np.arange(3))
    ax.figure.savefig(io.BytesIO())
    assert len(ax.get_legend().texts) == 2
    assert "synthetic" in ax.get_title("left")


def test_a_result_of_the_wrong_shape_is_refused():
    with pytest.raises(kp.InputError, match="several of: age_focal"):
        kp.plot.pmf(OVER_LIFE)
    with pytest.raises(kp.InputError, match="several values"):
        kp.plot.fan(AT_50)


def test_shared_axes_cut_nothing_off():
    left, right = pyplot.subplots(1, 2, sharey=True)[1]
    newborn = MODEL.birth_order(0)
    newborn.plot(left)
    MODEL.birth_order(50).plot(right)
    assert left.get_ylim()[0] == 0
    assert left.get_ylim()[1] > newborn.sibship_size().probabilities.max()
