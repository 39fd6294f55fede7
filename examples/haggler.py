"""A strategy: ask for more after a trade, and for less after a miss."""

import commonwatt


@commonwatt.strategy("haggler")
def haggler(view: commonwatt.View, step: float = 0.05) -> commonwatt.Offer:
    margin = view.memory.get("margin", 0.0)
    if view.last_out_kwh or view.last_in_kwh:
        margin = min(margin + step, 0.5)
    else:
        margin = max(margin - step, 0.0)
    view.memory["margin"] = margin

    claim = margin * (view.buy_per_kwh - view.sell_per_kwh)
    if view.surplus_kwh > 0:
        return commonwatt.Offer(price_per_kwh=view.sell_per_kwh + claim)
    return commonwatt.Offer(price_per_kwh=view.buy_per_kwh - claim)
