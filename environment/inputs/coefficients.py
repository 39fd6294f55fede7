"""The members' fixed shares of the pool, and the ownership that follows from them."""

from dataclasses import replace

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.inputs import Inputs


def consumption_shares(inputs: Inputs) -> Array:
    """Return each member's share of the consumers' demand in the first year.

    Plants and buyers have none. If nobody consumes, the consumers have equal shares.
    """
    is_consumer = (
        np.arange(len(inputs.participants.members)) < inputs.participants.consumers
    )
    demand_kwh = inputs.first_year_demand_kwh() * is_consumer
    weights = demand_kwh if demand_kwh.any() else is_consumer.astype(float)
    return fraction(weights, of=weights.sum())


def with_coefficients(inputs: Inputs, coefficients: Columns | None) -> Inputs:
    """Return the inputs with these coefficients, and with the owners that follow them.

    `coefficients` is None if the shares follow each interval's load. Whatever is owned
    by coefficients is then owned in proportion to the first year's consumption.
    """
    participants = inputs.participants
    if participants.owned_by_coefficients:
        shares = shares_of_plants(inputs, coefficients)
        owners = {
            n: s for n, s in zip(participants.names, shares.tolist(), strict=True) if s
        }
        followers = dict.fromkeys(participants.owned_by_coefficients, owners)
        participants = replace(participants, owners=participants.owners | followers)
    return replace(inputs, participants=participants, coefficients=coefficients)


def shares_of_plants(inputs: Inputs, coefficients: Columns | None) -> Array:
    """Return each member's share: by these coefficients, or else by consumption."""
    if coefficients:
        return _mean_shares(inputs, coefficients)
    return consumption_shares(inputs)


def _mean_shares(inputs: Inputs, coefficients: Columns) -> Array:
    """Return each member's part of what the plants give in the first year."""
    shares = coefficients.scale
    if not coefficients.is_constant:
        rows = slice(inputs.clock.first_year_intervals)
        is_plant = (
            np.array([m.kind == "plant" for m in inputs.participants.members]) * 1.0
        )
        pool_kwh = np.sum(
            [layer.by_weather_year[0].mean(is_plant)[rows] for layer in inputs.arrays],
            0,
        )
        weights = pool_kwh if pool_kwh.any() else np.ones(len(pool_kwh))
        shares = shares * (weights @ coefficients.table[rows])[coefficients.column]
    return fraction(shares, of=shares.sum())
