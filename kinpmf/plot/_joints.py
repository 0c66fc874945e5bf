"""Plots that take a joint distribution."""

from matplotlib.axes import Axes

from kinpmf._results import drawing
from kinpmf._results.distribution import Distribution
from kinpmf._results.joint import BirthOrder, Joint
from kinpmf._results.style import check_kind


def heat_map(result: Distribution | Joint, *, ax: Axes | None = None) -> Axes:
    """Draw a joint of two counts, or one count's probabilities along an axis such as the mother's age."""
    check_kind(result, Distribution | Joint, "a Joint or a Distribution, such as model.joint('s', 'n', age=50)")
    return Joint.plot(result, ax) if isinstance(result, Joint) else drawing.heat_map(result, ax=ax)


def birth_rank(order: BirthOrder, *, ax: Axes | None = None) -> Axes:
    """Draw the chance of each size of sibship, split by Focal's birth rank."""
    check_kind(order, BirthOrder, "a BirthOrder, such as model.birth_order(50)")
    return order.plot(ax)
