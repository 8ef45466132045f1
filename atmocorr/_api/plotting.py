"""What users give to `atmocorr.plot` is checked, and becomes what the figures take."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.axes import Axes

from atmocorr._api.prediction import Prediction
from atmocorr._api.resolve import LawLike, load_model
from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import reference_of
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, unknown_name
from atmocorr._models.ape import ApeLaw
from atmocorr._site.annual.result import SiteResult
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength

Table: TypeAlias = pd.DataFrame | pd.Series


def drawn(ax: Axes | None, draw: Callable[..., None], *data: Any) -> Axes:
    """Return the axes after ``draw(ax, *data)``. Only new ones need pyplot."""
    if ax is not None:
        draw(ax, *data)
        return ax
    from matplotlib import pyplot

    figure, new = pyplot.subplots(layout="constrained")
    try:
        return drawn(new, draw, *data)
    except InputError:
        pyplot.close(figure)
        raise


def result(prediction: Prediction) -> SiteResult:
    if not isinstance(prediction, Prediction):
        raise InputError(f"give what atmocorr.predict returns, not {type(prediction).__name__}")
    return prediction._result


def results(predictions: Prediction | Iterable[Prediction]) -> list[SiteResult]:
    if isinstance(predictions, str | Table) or not isinstance(predictions, Iterable):
        return [result(predictions)]
    if not (found := [result(each) for each in predictions]):
        raise InputError("there are no predictions to draw")
    return found


def check_quantity(name: str, known: Collection[str]) -> None:
    if name not in known:
        raise unknown_name("quantity", name, known)


def check_columns(table: pd.DataFrame, names: Collection[str], wanted: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(names) <= set(table):
        raise InputError(f"give {wanted}: a DataFrame with the columns {', '.join(names)}")


def check_rows(one: Table, other: Table) -> None:
    """Refuse tables whose rows may not belong together."""
    if not (isinstance(one, Table) and isinstance(other, Table) and one.index.equals(other.index)):
        raise InputError("give pandas tables that have the same index, so that their rows match")


def factors(sf: Table, conditions: pd.DataFrame) -> dict[str, Array]:
    """Return columns of SF by name. Those that `spectral_factor` gives are named for subcells."""
    check_columns(conditions, (), "the conditions")
    check_rows(sf, conditions)
    columns = _numbers(sf)
    if list(columns) == ["sf", "sf_cell"]:
        del columns["sf_cell"]
    return {
        "device" if name in ("sf", None) else name.removeprefix("sf_"): values
        for name, values in columns.items()
    }


def paired(predicted: Table, reference: pd.Series) -> tuple[dict[Any, Array], Array]:
    """Return each model's SF, and the reference's."""
    check_rows(predicted, reference)
    if not isinstance(reference, pd.Series):
        raise InputError("the reference must be one column of spectral factors, such as sf['sf']")
    return _numbers(predicted), next(iter(_numbers(reference).values()))


def ranked(table: pd.DataFrame) -> dict[str, float]:
    check_columns(table, ("rmse", "kind"), "what atmocorr.compare returns")
    if (rmse := table.loc[table["kind"] != "monthly law", "rmse"]).empty:
        raise InputError("the table holds no model that can be ranked")
    return rmse.to_dict()


def law(given: LawLike) -> ApeLaw:
    if not isinstance(model := load_model(given), ApeLaw):  # type: ignore[arg-type]
        raise InputError(f"{model.name} is not an SMM-APE law")
    return model


def months(table: pd.DataFrame | None) -> pd.DataFrame | None:
    if table is None:
        return None
    if isinstance(table, pd.DataFrame) and "smm" not in table:
        table = table.rename(columns={"sf": "smm"})
    check_columns(table, ("ape", "smm"), "monthly averages")
    return table


def spectrum(given: pd.Series | None, device: Device) -> pd.Series:
    """Return a spectrum with the name for its legend."""
    if given is None:
        name = reference_of(device.plane or "fixed")
        return pd.Series(reference_spectrum(name), standard_wavelength(), name=f"ASTM G173 {name}")
    if not isinstance(given, pd.Series) or not pd.api.types.is_numeric_dtype(given.index):
        raise InputError("the spectrum must be one Series, on wavelengths in nm")
    return given.sort_index().rename(given.name if isinstance(given.name, str) else "spectrum")


def _numbers(table: Table) -> dict[Any, Array]:
    """Return the numeric columns by name; None is that of a Series without one."""
    columns = [(table.name, table)] if isinstance(table, pd.Series) else table.items()
    found = {
        name if name is None else str(name): values.to_numpy(dtype=float, na_value=float("nan"))
        for name, values in columns
        if pd.api.types.is_numeric_dtype(values)
    }
    if not found:
        raise InputError("there is no column of spectral factors to draw")
    return found
