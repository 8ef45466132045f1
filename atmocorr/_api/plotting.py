"""Validation of the arguments of `atmocorr.plot`, and their conversion for the figure functions."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.axes import Axes

from atmocorr._api.prediction import Prediction
from atmocorr._api.resolve import LawLike, load_model
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, unknown_name
from atmocorr._models.ape import ApeLaw
from atmocorr._site.annual.result import SiteResult
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength

Table: TypeAlias = pd.DataFrame | pd.Series


def draw_on_axes(ax: Axes | None, draw: Callable[..., None], *data: Any) -> Axes:
    """Call ``draw(ax, *data)`` and return the axes. pyplot is imported only to create new axes."""
    if ax is not None:
        draw(ax, *data)
        return ax
    from matplotlib import pyplot

    figure, new_axes = pyplot.subplots(layout="constrained")
    try:
        return draw_on_axes(new_axes, draw, *data)
    except InputError:
        pyplot.close(figure)
        raise


def site_result(prediction: Prediction) -> SiteResult:
    if not isinstance(prediction, Prediction):
        raise InputError(
            "this figure needs the result of atmocorr.predict, but the argument's type is "
            f"{type(prediction).__name__}",
            code="invalid-option",
        )
    return prediction._result


def site_results(predictions: Prediction | Iterable[Prediction]) -> list[SiteResult]:
    if isinstance(predictions, str | Table) or not isinstance(predictions, Iterable):
        return [site_result(predictions)]
    if not (results := [site_result(prediction) for prediction in predictions]):
        raise InputError(
            "the list of predictions is empty, so there is nothing to draw", code="no-usable-data"
        )
    return results


def check_quantity(name: str, known: Collection[str]) -> None:
    if name not in known:
        raise unknown_name("quantity", name, known)


def check_columns(table: pd.DataFrame, names: Collection[str], description: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(names) <= set(table):
        with_columns = f" with the columns {', '.join(names)}" if names else ""
        raise InputError(
            f"this figure needs {description}, as a DataFrame{with_columns}", code="missing-column"
        )


def check_same_index(first: Table, second: Table) -> None:
    """Raise an error unless both tables are pandas objects with the same index."""
    if not (
        isinstance(first, Table) and isinstance(second, Table) and first.index.equals(second.index)
    ):
        raise InputError(
            "the rows of the tables cannot be matched. Give DataFrames or Series that have the "
            "same index",
            code="inconsistent-inputs",
        )


def factor_columns(sf: Table, conditions: pd.DataFrame) -> dict[str, Array]:
    """Return the spectral factor columns by legend label: "device", or the name of a subcell."""
    check_columns(conditions, (), "the conditions")
    check_same_index(sf, conditions)
    columns = _numeric_columns(sf)
    if list(columns) == ["sf", "sf_cell"]:
        del columns["sf_cell"]
    return {
        "device" if name in ("sf", None) else name.removeprefix("sf_"): values
        for name, values in columns.items()
    }


def predicted_and_reference_values(
    predicted: Table, reference: pd.Series
) -> tuple[dict[Any, Array], Array]:
    """Return the spectral factors of each model by name, and the reference values."""
    check_same_index(predicted, reference)
    if not isinstance(reference, pd.Series):
        raise InputError(
            "the reference must be one Series of spectral factors, such as sf['sf']",
            code="invalid-option",
        )
    return _numeric_columns(predicted), next(iter(_numeric_columns(reference).values()))


def rmse_by_model(table: pd.DataFrame) -> dict[str, float]:
    check_columns(table, ("rmse", "kind"), "the result of atmocorr.compare")
    if (rmse := table.loc[table["kind"] != "monthly law", "rmse"]).empty:
        raise InputError(
            "the table has no model to rank. Monthly SMM-APE laws are not ranked",
            code="no-usable-data",
        )
    return rmse.to_dict()


def load_ape_law(law: LawLike) -> ApeLaw:
    if not isinstance(model := load_model(law), ApeLaw):  # type: ignore[arg-type]
        raise InputError(
            f"{model.name} is not an SMM-APE law, which relates spectral mismatch to average "
            "photon energy. This figure needs such a law",
            code="model-not-applicable",
        )
    return model


def monthly_points(table: pd.DataFrame | None) -> pd.DataFrame | None:
    """Return the monthly averages as ``ape`` and ``smm``. A column ``sf`` is read as ``smm``."""
    if table is None:
        return None
    if isinstance(table, pd.DataFrame) and "smm" not in table:
        table = table.rename(columns={"sf": "smm"})
    check_columns(table, ("ape", "smm"), "monthly averages")
    return table


def spectrum_to_draw(spectrum: pd.Series | None, device: Device) -> pd.Series:
    """Return the given spectrum, or else the device's reference spectrum, named for the legend."""
    if spectrum is None:
        name = reference_spectrum_name(device.plane or "fixed")
        return pd.Series(reference_spectrum(name), standard_wavelength(), name=f"ASTM G173 {name}")
    if not isinstance(spectrum, pd.Series) or not pd.api.types.is_numeric_dtype(spectrum.index):
        raise InputError(
            "the spectrum must be one Series, indexed by wavelength in nm", code="invalid-spectra"
        )
    return spectrum.sort_index().rename(
        spectrum.name if isinstance(spectrum.name, str) else "spectrum"
    )


def _numeric_columns(table: Table) -> dict[Any, Array]:
    """Return the numeric columns by name. A Series without a name has the key None."""
    columns = [(table.name, table)] if isinstance(table, pd.Series) else table.items()
    numeric = {
        name if name is None else str(name): values.to_numpy(dtype=float, na_value=float("nan"))
        for name, values in columns
        if pd.api.types.is_numeric_dtype(values)
    }
    if not numeric:
        raise InputError(
            "the table has no numeric column of spectral factors to draw", code="missing-column"
        )
    return numeric
