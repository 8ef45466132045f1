"""Read and write the JSON files of SMM-APE laws."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import (
    BaseModel,
    StrictFloat,
    StrictStr,
    TypeAdapter,
    field_validator,
    model_validator,
)

from atmocorr._conditions.planes import Plane
from atmocorr._files import PathLike
from atmocorr._models.ape import RELATIONS, ApeLaw, Line
from atmocorr._schema import (
    LOWER_LIMIT_FIRST,
    NOT_EMPTY,
    TWO_VALUES,
    NotNegative,
    Number,
    Text,
    between,
    check_version,
    one_of,
    schema_errors,
    validate_document,
)

FORMAT_VERSION = 1


class _StoredDevice(BaseModel):
    name: Text
    technology: Text | None = None
    bandgaps: Annotated[tuple[Annotated[StrictFloat, between(0.3, 4.5)], ...], NOT_EMPTY]


class _StoredRegressionLine(BaseModel):
    index: Text
    against: Text
    slope: Number
    intercept: Number
    half_interval: NotNegative
    rse: NotNegative
    r: Annotated[StrictFloat, between(-1, 1)]
    range: Annotated[
        tuple[Annotated[StrictFloat, between(0, 4)], ...], TWO_VALUES, LOWER_LIMIT_FIRST
    ]
    centre: Number | None = None
    spread: Annotated[StrictFloat, between(1e-9)] | None = None

    @model_validator(mode="after")
    def _check_indices_and_interval(self) -> Self:
        if (self.index, self.against) not in RELATIONS:
            raise ValueError(
                f"relates {self.index!r} to {self.against!r}, which is not a supported pair of "
                "indices"
            )
        if (self.centre is None) != (self.spread is None):
            raise ValueError("must have both 'centre' and 'spread', or neither")
        if self.centre is not None and not self.range[0] <= self.centre <= self.range[1]:
            raise ValueError("must have a 'centre' that is within its 'range'")
        return self


class _StoredMonthlyAverage(BaseModel):
    site: StrictStr | None = None
    month: StrictStr | None = None
    ape: Number
    blue_fraction: Number | None = None
    smm: Number
    useful_fraction_ratio: Number | None = None


class _StoredApeLaw(BaseModel):
    format_version: int | float = FORMAT_VERSION
    form: Text = ApeLaw.form
    name: Text
    plane: Annotated[Text, one_of([plane for plane in Plane if not plane.beam_only])] | None = None
    device: _StoredDevice
    lines: tuple[_StoredRegressionLine, ...]
    source: dict[str, Any]
    notes: tuple[Text, ...] | None = None
    months: tuple[_StoredMonthlyAverage, ...] | None = None

    def month_rows(self) -> list[dict[str, Any]]:
        return [month.model_dump(exclude_none=True) for month in self.months or ()]

    @field_validator("lines")
    @classmethod
    def _check_lines(
        cls, lines: tuple[_StoredRegressionLine, ...]
    ) -> tuple[_StoredRegressionLine, ...]:
        if not lines or (lines[0].index, lines[0].against) != RELATIONS[0]:
            raise ValueError("must start with the regression of smm against ape")
        return lines

    @field_validator("source")
    @classmethod
    def _check_source(cls, source: dict[str, Any]) -> dict[str, Any]:
        for key, value in source.items():
            if key != "months" and not isinstance(value, str):
                raise ValueError(f"must have text for {key!r}")
            if key == "months" and not (type(value) in (int, float) and 0 <= value < 1e30):
                raise ValueError("must have a count for 'months'")
        return {key: int(value) if key == "months" else value for key, value in source.items()}


_SCHEMA = TypeAdapter(_StoredApeLaw)


def ape_law(document: Mapping[str, Any], path: PathLike) -> ApeLaw:
    """Validate the content of a law file, and return its SMM-APE law."""
    check_version(document, FORMAT_VERSION, path)
    stored = validate_document(_SCHEMA, document, path)
    months = stored.month_rows()
    return ApeLaw(
        name=stored.name,
        device=stored.device.name,
        lines=tuple(Line(**dict(line)) for line in stored.lines),
        bandgaps=stored.device.bandgaps,
        technology=stored.device.technology,
        plane=stored.plane,
        source=stored.source,
        notes=stored.notes or (),
        months=pd.DataFrame(months) if months else None,
    )


def law_document(law: ApeLaw) -> dict[str, Any]:
    """Return the content of a law's file. The schema guarantees that it can be read again."""
    with schema_errors(f"{law.name} cannot be saved"):
        stored = _stored_law(law)
    return stored.model_dump() | {"months": stored.month_rows()}


def _stored_law(law: ApeLaw) -> _StoredApeLaw:
    rows = [] if law.months is None else law.months.to_dict("records")
    return _StoredApeLaw(
        name=law.name,
        plane=law.plane,
        device=_StoredDevice(name=law.device, technology=law.technology, bandgaps=law.bandgaps),
        lines=tuple(_StoredRegressionLine(**vars(line)) for line in law.lines),
        source=dict(law.source),
        notes=law.notes,
        months=tuple(
            _StoredMonthlyAverage(**{key: value for key, value in row.items() if pd.notna(value)})
            for row in rows
        ),
    )
