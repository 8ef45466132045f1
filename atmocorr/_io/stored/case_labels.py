"""The labels of a simulation set's cases, as a pandas index, in xarray and in a NetCDF file."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from xarray import Dataset

# For a MultiIndex, this attribute maps each level's coordinate to the level's original name.
_LEVELS = "case_levels"


def with_case_labels(dataset: "Dataset", index: pd.Index, reserved: Collection[str]) -> "Dataset":
    """Return the set with ``index`` as the labels of its cases.

    A level of a MultiIndex gets the prefix ``case_`` if it has no name or a ``reserved`` one.
    """
    if not isinstance(index, pd.MultiIndex):
        return dataset.assign_coords(case=_coordinate(index))
    names: dict[str, Any] = {}
    for position, name in enumerate(index.names):
        is_usable = isinstance(name, str) and name.isidentifier() and name not in names
        if not is_usable:
            names[f"case_level_{position}"] = name
        else:
            names[f"case_{name}" if name in {*reserved, "case", "wavelength"} else name] = name
    levels = {name: _coordinate(index.get_level_values(i)) for i, name in enumerate(names)}
    attributes = {_LEVELS: json.dumps(names, default=str)}
    return dataset.assign_coords(levels).set_index(case=list(levels)).assign_attrs(attributes)


def case_labels(dataset: "Dataset") -> pd.Index:
    """Return the labels of the cases. Timestamps that had a time zone are in UTC."""
    index = dataset.indexes.get("case")
    if not isinstance(index, pd.MultiIndex):
        return _labels(dataset, "case")
    original = json.loads(dataset.attrs.get(_LEVELS, "{}"))
    levels = [_labels(dataset, name) for name in index.names]
    return pd.MultiIndex.from_arrays(levels, names=[original.get(n, n) for n in index.names])


def flatten_levels(dataset: "Dataset") -> "Dataset":
    """Replace a MultiIndex, which NetCDF cannot store, with text and a coordinate per level."""
    if not isinstance(index := dataset.indexes.get("case"), pd.MultiIndex):
        return dataset
    return dataset.reset_index("case").assign_coords(case=_coordinate(index))


def restore_levels(dataset: "Dataset") -> "Dataset":
    """Undo `flatten_levels`."""
    names = [
        name for name in json.loads(dataset.attrs.get(_LEVELS, "{}")) if name in dataset.coords
    ]
    if len(names) < 2:
        return dataset
    restored = dataset.drop_vars("case").set_index(case=names)
    restored.set_close(dataset.close)
    return restored


def _coordinate(index: pd.Index) -> tuple[str, object, dict[str, str]]:
    """Return an index as a coordinate with values that NetCDF can store."""
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return "case", index.tz_convert(None).to_numpy(), {"time_zone": "UTC"}
    values = index.to_numpy()
    if values.dtype.kind not in "iufM":
        values = np.array(list(map(str, index)), object)
    return "case", values, {}


def _labels(dataset: "Dataset", name: str) -> pd.Index:
    index = pd.Index(dataset[name].to_numpy())
    is_zoned = isinstance(index, pd.DatetimeIndex) and "time_zone" in dataset[name].attrs
    return index.tz_localize("UTC") if is_zoned else index
