"""Starts for several series that share some parameters.

A series may be blank, or too short to show them. So the shared values come from the series that
show most, and each series' own parameters are then found to suit those.
"""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models.model import NamedModel
from legacyfit._models.sample import Sample, pooled
from legacyfit._models.separable import Box, holding

_MOST_CONSULTED = 12  # series from which the shared values are found
# Shared values whose sum of squares is within this factor of the least are offered too.
_RIVAL = 1.5


class Series(NamedTuple):
    """One group's points, and its bounds."""

    sample: Sample
    box: Box

    def in_common_units(self, squares: float) -> float:
        return squares * (self.sample.unit * self.sample.weight_unit) ** 2


def group_starts(model: NamedModel, series: list[Series], shared: list[str]) -> Floats:
    """Return each of a few starts, the best first, as a table with a row for each series."""
    if len(series) == 1:
        return model.starts(*series[0])[:, None]
    if not shared:
        own = [model.starts(*one) for one in series]
        ranks = np.arange(max(map(len, own)))
        return np.stack([table[np.minimum(ranks, len(table) - 1)] for table in own], axis=1)

    variations = np.array([one.in_common_units(one.sample.variation()) for one in series])
    chosen = np.argsort(-variations, kind="stable")[:_MOST_CONSULTED]
    consulted = [series[g] for g in chosen]
    places = [model.params.index(name) for name in shared]
    proposals = np.unique(_proposals(model, consulted, shared)[:, places], axis=0)
    values = [dict(zip(shared, row, strict=True)) for row in proposals.tolist()]
    tables = [_own_values(model, consulted, each) for each in values]
    costs = np.array([_costs(model, consulted, table).sum() for table in tables])
    order = np.argsort(costs, kind="stable")
    if len(consulted) < len(series):
        return _own_values(model, series, values[order[0]])[None]
    rivals = [k for k in order if costs[k] <= _RIVAL * costs.min()] or [0]
    return np.array([tables[k][chosen.argsort()] for k in rivals])


def _proposals(model: NamedModel, series: list[Series], shared: list[str]) -> Floats:
    """Return the parameters of the clearest series, a median by clearness, and those of all."""
    table = _own_values(model, series, {})
    variations = np.array([one.in_common_units(one.sample.variation()) for one in series])
    explained = np.fmax(variations - _costs(model, series, table), 0.0)
    # Squared, so that many blanks, each of which explains some noise, do not outvote one signal.
    votes = (explained / (explained.max() or 1.0)) ** 2
    order = table.argsort(axis=0)
    halfway = (votes[order].cumsum(axis=0) >= 0.5 * votes.sum()).argmax(axis=0)
    every = np.arange(table.shape[1])
    median = table[order[halfway, every], every]
    box = {name: ends for name, ends in series[0].box.items() if name in shared}
    has_own_level = not set(model.levels).issubset(shared)
    together = pooled([one.sample for one in series], centred=has_own_level and not box)
    return np.array([table[explained.argmax()], median, model.starts(together, box)[0]])


def _own_values(model: NamedModel, series: list[Series], shared: dict[str, float]) -> Floats:
    return np.array([model.starts(one.sample, holding(one.box, shared))[0] for one in series])


def _costs(model: NamedModel, series: list[Series], table: Floats) -> Floats:
    pairs = zip(series, table, strict=True)
    return np.array(
        [one.in_common_units(model.squares(one.sample, row).sum()) for one, row in pairs]
    )
