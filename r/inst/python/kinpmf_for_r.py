"""The Python half of the conversions: only plain arrays, lists and text cross to R."""

import warnings
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

import kinpmf

# In these a named vector gives the value from each label on. Elsewhere it gives a value for each label.
_STEPWISE = ("partnered", "partnered_if_childless", "prevalence")


def _labels(names: list[str]) -> list[Any]:
    """Return R's names, which are always text, as numbers if they all are."""
    try:
        return pd.to_numeric(pd.Index(names, dtype=object)).tolist()
    except ValueError:
        return list(names)


def named(names: list[str], values: list[Any]) -> dict[Any, Any] | pd.Series:
    """Return numbers that are named by ages or years as a Series, and all else as a dict."""
    if all(name[0].isdigit() for name in names) and all(isinstance(value, int | float) for value in values):
        return pd.Series(values, _labels(names))
    return dict(zip(_labels(names), values, strict=True))


def labelled(values: np.ndarray, names: list[Any], axes: list[str] | None) -> pd.DataFrame | pd.Series:
    """Return a matrix with dimnames as a frame, and a larger array as a Series with a level for each axis."""
    labels = [range(size) if each is None else _labels(each) for each, size in zip(names, values.shape, strict=True)]
    if values.ndim == 2:
        table = pd.DataFrame(np.array(values), *labels)
        return table.rename_axis(index=axes[0] or None, columns=axes[1] or None) if axes else table
    return pd.Series(values.ravel(), pd.MultiIndex.from_product(labels, names=axes))


def frame(names: list[str], columns: list[list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)


def _stepwise(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {label: _stepwise(each) for label, each in value.items()}
    return value.to_dict() if isinstance(value, pd.Series) else value


def _column(values: pd.Series) -> Any:
    if pd.api.types.is_bool_dtype(values):
        return values.to_numpy(bool, copy=True)
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan, copy=True)
    return [None if pd.isna(value) else str(value) for value in values.tolist()]


def _pixels(drawn: Any) -> np.ndarray:
    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    pyplot.close(drawn.figure)
    drawn.figure.set_dpi(200)
    canvas = FigureCanvasAgg(drawn.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba()) / 255


def plain(value: Any) -> dict[str, Any]:
    """Return a value's kind, with the parts from which R builds it."""
    module = type(value).__module__
    if isinstance(value, pd.DataFrame):
        table = value.reset_index() if any(value.index.names) else value
        columns = {str(name): _column(column) for name, column in table.items()}
        return {"kind": "frame", "columns": columns, "attributes": plain(value.attrs)}
    if isinstance(value, pd.Series):
        if value.index.nlevels > 1:
            return plain(value.to_frame())
        return {"kind": "named", "value": _column(value), "names": list(map(str, value.index))}
    if isinstance(value, Mapping):
        return {"kind": "list", "items": list(map(plain, value.values())), "names": list(map(str, value))}
    if isinstance(value, list | tuple):
        return {"kind": "sequence", "items": list(map(plain, value))}
    if isinstance(value, np.ndarray | np.generic):
        return {"kind": "array", "value": np.array(value, dtype=float, ndmin=1)}
    if module.startswith("matplotlib"):
        return {"kind": "picture", "value": _pixels(value)}
    if module.startswith("kinpmf") and not isinstance(value, str):
        return {"kind": "object", "value": value, "name": type(value).__name__}
    if callable(value):
        return {"kind": "method"}
    return {"kind": "simple", "value": str(value) if isinstance(value, str) else value}


def attribute(owner: Any, name: str) -> dict[str, Any]:
    return plain(getattr(owner, name))


def call(owner: Any, path: str, arguments: list[Any], options: dict[str, Any]) -> dict[str, Any]:
    """Call a method, or a name such as "Rates.synthetic". Return the `plain` answer and its warnings, or a refusal."""
    function = attrgetter(path)(owner)
    options = {name: _stepwise(value) if name in _STEPWISE else value for name, value in options.items()}
    if isinstance(options.get("given"), tuple):  # R's names cannot be a Kin, so it may give pairs.
        options["given"] = dict(options["given"])
    with warnings.catch_warnings(record=True) as caught:
        try:
            answer = plain(function(*arguments, **options))
        except kinpmf.InputError as error:
            answer = {"kind": "refusal", "value": str(error)}
    return answer | {"warnings": [str(each.message) for each in caught]}
