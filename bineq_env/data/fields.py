"""The types of input fields."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from bineq_env.data.record import flag, label, number, series


def _not_negative(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    if np.min(values, initial=0) < 0:
        raise ValueError(f"has the value {np.min(values):g}. Make it at least 0, or use `injections`.")
    return values


def _sizes(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    if np.min(values, initial=0) < 0:
        raise ValueError(f"has the value {np.min(values):g}. Make it at least 0.")
    return values


def _efficiency(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    for value in np.atleast_1d(values):
        if not 0 < value <= 1:
            raise ValueError(f"has the value {value:g}. Write a share above 0 and up to 1, such as 0.9 for 90%.")
    return values


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(label)]
Names = Annotated[tuple[Name, ...], Field(min_length=1), BeforeValidator(_listed)]
Text = Annotated[str, Field(max_length=30_000), BeforeValidator(label)]
Note = Annotated[str, Field(min_length=1, max_length=30_000), BeforeValidator(label)]
Flag = Annotated[bool, BeforeValidator(flag)]
Number = Annotated[float, BeforeValidator(number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(number)]
Series = Annotated[float | tuple[float, ...], BeforeValidator(series)]
Power = Annotated[Series, AfterValidator(_not_negative)]
Sizes = Annotated[Series, AfterValidator(_sizes)]
Efficiency = Annotated[Series, AfterValidator(_efficiency)]
