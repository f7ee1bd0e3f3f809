"""Time-stratified referent days for a case-crossover study."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import CclogitError, DataError, listing
from cclogit._options import check_whole
from cclogit._sample._columns import Labels, to_series
from cclogit._sample._source import Source, as_frame
from cclogit._types import Array
from cclogit.design._inputs import as_names, complete, refuse_overwriting, warn_of_short_sets

_WEEKS = np.array([0, -4, -3, -2, -1, 1, 2, 3, 4])


def case_crossover(
    events: Any,
    exposures: Any,
    *,
    date: Hashable = "date",
    on: Hashable | Sequence[Hashable] = (),
    lags: int | Sequence[int] = (0,),
) -> pd.DataFrame:
    """Set each event's day against the other days of its year, month and weekday.

    Parameters
    ----------
    events : DataFrame
        One row an event, or one a day with a count to pass as ``set_weights=``.
    exposures : DataFrame
        One row a day, for each combination of `on`.
    date : column name
        In both frames: dates, or text in ISO form (2024-03-31). A time of day is ignored.
    on : column names
        Further keys of both frames, such as the city.
    lags : whole numbers
        Lag 0 gives each exposure under its own name; a lag k adds ``<column>_lag<k>``, the value k days before.

    Returns
    -------
    DataFrame
        One row for each event and referent day, with that day in `date`, plus ``set`` and ``case``. A referent day
        that `exposures` lacks is left out, and a `DataWarning` counts the sets that are short.

    Examples
    --------
    >>> import pandas as pd
    >>> from cclogit import design
    >>> days = pd.DataFrame({"date": pd.date_range("2023-02-01", "2023-02-28"), "ozone": range(28)})
    >>> design.case_crossover(pd.DataFrame({"date": ["2023-02-14"]}), days)
            date  ozone  set  case
    0 2023-02-14     13    1     1
    1 2023-02-07      6    1     0
    2 2023-02-21     20    1     0
    3 2023-02-28     27    1     0
    """
    events, exposures = as_frame(events, "events"), as_frame(exposures, "exposures")
    keys, names = as_names(on), _lagged_names(exposures, [date, *as_names(on)], as_names(lags))
    added = [name for renamed in names.values() for name in renamed.values()]
    refuse_overwriting(exposures, ["set", "case"])
    refuse_overwriting(events, ["set", "case", *added])
    if not len(events):
        raise DataError("events has no rows. Give one for each event.")
    (event_days, event_keys), (known_days, known_keys) = (_keys(frame, date, keys) for frame in (events, exposures))
    known = pd.MultiIndex.from_arrays([known_days.astype(np.int64), *known_keys])
    if not known.is_unique:
        raise DataError(
            f"exposures has several rows for {known_days[known.duplicated()][0]}. Keep one a day, or name the columns "
            "that tell them apart in on=."
        )

    candidates = event_days[:, None] + 7 * _WEEKS
    sets, week = np.nonzero(candidates.astype("M8[M]") == event_days.astype("M8[M]")[:, None])
    days, is_case = candidates[sets, week], week == 0
    places = {
        lag: known.get_indexer(
            pd.MultiIndex.from_arrays([days.astype(np.int64) - lag, *(key[sets] for key in event_keys)])
        )
        for lag in names
    }
    present = np.array([place >= 0 for place in places.values()])
    kept = is_case | present.any(axis=0)
    warn_of_short_sets(
        len(np.unique(sets[~present.all(axis=0)])),
        len(events) - len(np.unique(sets[kept & ~is_case])),
        len(events),
        "a day that exposures lacks",
        "Extend exposures over whole months, and back by the longest lag.",
    )
    sample = events.take(sets[kept]).reset_index(drop=True)
    sample[date] = days[kept].astype("M8[ns]")
    table = exposures.reset_index(drop=True)
    lagged = [
        table[list(names[lag])].reindex(place[kept]).rename(columns=names[lag]).reset_index(drop=True)
        for lag, place in places.items()
    ]
    return pd.concat([sample, *lagged], axis=1).assign(set=sets[kept] + 1, case=is_case[kept].astype(np.int64))


def _lagged_names(exposures: pd.DataFrame, keys: list[Hashable], lags: list[Any]) -> dict[int, dict[Hashable, Any]]:
    """For each lag, the name that each exposure gets."""
    for lag in lags:
        check_whole("Each of lags", lag, 0)
    columns = [name for name in exposures.columns if name not in keys]
    if not lags or not columns:
        raise CclogitError("There is no exposure to add. Give one lag or more, and a column beside the date.")
    names = {int(lag): {name: f"{name}_lag{int(lag)}" if lag else name for name in columns} for lag in lags}
    added = pd.Index([name for renamed in names.values() for name in renamed.values()])
    if not added.is_unique:
        raise DataError(f"Two columns would be named {listing(added[added.duplicated()])}. Rename one in exposures.")
    return names


def _keys(frame: pd.DataFrame, date: Hashable, on: list[Hashable]) -> tuple[Array, list[Array]]:
    """Each row's calendar day, and its values of `on`."""
    source = Source.of(frame)
    values = complete(source, date)
    advice = f"Convert {date!r} with pandas.to_datetime, giving its format=."
    if isinstance(values, Labels):
        try:
            values = pd.to_datetime(values.levels, format="ISO8601").tz_localize(None).to_numpy()[values.codes]
        except (ValueError, TypeError, AttributeError):
            raise DataError(f"{date!r} holds {listing(values.levels, 2)}, not dates in ISO form. {advice}") from None
    if values.dtype.kind != "M":
        raise DataError(f"{date!r} holds numbers, not dates. {advice}")
    return values.astype("M8[D]"), [to_series(complete(source, name)).to_numpy(object) for name in on]
