"""Lives as a caller gives them, checked and made into plain numbers."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridlife.core.arrays import Flags, Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import DAYS_PER_YEAR


class NoFitError(InputError):
    """The sample is sound, but no finite Weibull fits it."""


def checked_lives(
    times: ArrayLike, observed: ArrayLike | None, entry: ArrayLike | None, last_working: ArrayLike | None
) -> tuple[Floats, Flags, Floats, Floats]:
    """Ages, failures, entries, and the ages last known to work, which for an exact time or a survivor are its age."""
    given = {"times": times, "entry": entry, "last_working": last_working}
    try:
        numbers = {name: _ages(name, values) for name, values in given.items() if values is not None}
        ages, in_years = numbers["times"]
        failed = np.ones(ages.shape) if observed is None else np.asarray(observed, np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(f"fit_weibull needs numbers: {error}.") from None
    if any(is_timedelta != in_years and (values > 0).any() for values, is_timedelta in numbers.values()):
        raise InputError("fit_weibull: some ages are timedeltas and some are numbers. Give all in one form.")
    entries = numbers["entry"][0] if "entry" in numbers else np.zeros(ages.shape)
    working = numbers["last_working"][0] if "last_working" in numbers else ages
    if ages.ndim != 1 or any(values.shape != ages.shape for values in (failed, entries, working)):
        raise InputError("fit_weibull: times, observed, entry and last_working must be lists of one length.")
    working = np.where(np.isnan(working) | (failed == 0), ages, working)
    for faulty, cause in (
        (~np.isfinite(ages) | (ages < 0), "has a time that is negative or missing"),
        (~np.isin(failed, (0, 1)), "has an `observed` that is neither 0 nor 1"),
        (~((entries >= 0) & (entries <= ages)), "has an entry that is not between 0 and its time"),
        ((working < entries) | (working > ages), "has a `last_working` that is not between its entry and its time"),
    ):
        if faulty.any():
            raise InputError(f"fit_weibull: unit {int(faulty.argmax())} {cause}.")
    return ages, failed == 1, entries, working


def _ages(name: str, values: ArrayLike) -> tuple[Floats, bool]:
    """And whether they were timedeltas."""
    held = np.asarray(values)
    kind = pd.api.types.infer_dtype(held[~pd.isna(held)] if held.dtype == object else held.ravel())
    if kind in ("date", "datetime", "datetime64", "period"):
        raise InputError(f"fit_weibull: {name} holds dates, not ages. Subtract each unit's date of commissioning.")
    if kind not in ("timedelta", "timedelta64"):
        return np.asarray(values, np.float64), False
    years = pd.to_timedelta(held.ravel()) / pd.Timedelta(days=DAYS_PER_YEAR)
    return years.to_numpy(np.float64).reshape(held.shape), True
