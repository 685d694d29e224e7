"""Decide whether the initial values may be taken to hold at the time 0, where t0 is not given."""

import numpy as np

from legacyfit._errors import InputError, Option
from legacyfit._lsq.groups import Groups
from legacyfit._spec.ode.observations import Table
from legacyfit._spec.ode.settings import Settings, merged


def require_origin_at_zero(
    table: Table, time: str, groups: Groups, common: Settings, own: dict[int, Settings]
) -> None:
    """Refuse times that lie further from 0 than their own span, as years do.

    The times of doses and inputs count with those of the rows. A single time can only be meant to
    count from 0.
    """
    times = table.t
    others = _times_in(common)
    is_open = [not _fixes_origin(merged(common, {}))] * len(groups.columns)
    for g, settings in own.items():
        is_open[g] = not _fixes_origin(merged(common, settings))
        if is_open[g]:
            others += _times_in(settings)
    if not any(is_open):
        return
    if groups.of_row is not None:
        times = times[np.array([*is_open, False])[groups.of_row]]  # a row may have no label
    times = np.concatenate([times[np.isfinite(times)], others])
    if not times.size:
        return
    first = float(times.min())
    last = float(times.max())
    if max(first, -last) > last - first > 0:
        raise InputError(
            f"{time} runs from {first:.15g} to {last:.15g}, far from 0; give the time at which the "
            "initial values hold, such as ",
            Option("t0", _plain(first)),
            " or ",
            Option("t0", 0),
        )


def _fixes_origin(settings: Settings) -> bool:
    """t0 does not matter to a system that is at rest, or empty, until a dose comes."""
    if "t0" in settings:
        return True
    if not settings["doses"]:
        return False
    if settings["equilibrate"] is not None:
        return not (settings["initial"] or settings["equilibrate"]["constants"])
    return all(value == 0 for value in settings["initial"].values())


def _times_in(settings: Settings) -> list[float]:
    times = [time for time, *_ in settings.get("doses", ())]
    for own_times, _ in settings.get("inputs", {}).values():
        times += [own_times[0], own_times[-1]]
    return times


def _plain(time: float) -> float:
    if time.is_integer():
        return int(time)
    return time
