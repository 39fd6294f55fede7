"""What a reader should know before trusting the figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from commonwatt.config import plugins
from commonwatt.config.caveats import caveats
from commonwatt.config.change_checks import idle_change
from commonwatt.config.limits import MOST_FLOW_ROWS, MOST_ITEMISED_MEMBERS
from commonwatt.config.overrides import scheme_keys
from commonwatt.config.rule_traits import DONATIONS
from commonwatt.environment.billing.costs import purchases
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.devices import (
    idle_controls,
    idle_vehicles,
    missed_needs,
)
from commonwatt.runs.results.feeder import FeederResults

_CURRENCIES_WITH_CENTS = ("EUR", "GBP", "USD", "CHF")
# This is far above any year's mean retail price, but below a price written in cents.
_DEAREST_PER_KWH = 3.0
_MOST_NAMED = 12
_RULES_BY_KEY = {
    "price": (*DONATIONS, "coefficients"),
    **dict.fromkeys(
        ("coefficients", "search_step", "pool", "unused", "cau", "cups"),
        ("coefficients",),
    ),
    "priority": ("need_first",),
    "period": ("bill_sharing",),
    "reputation_days": ("reputation",),
    "fee_per_line": ("bilateral",),
    "options": (),
}


def warnings_of(
    inputs: Inputs,
    ledger: Ledger,
    *,
    account: dict[str, float],
    market: dict[str, float],
    feeder: FeederResults | None,
    devices: pd.DataFrame | None,
    has_flows: bool,
) -> list[str]:
    """Return the warnings of a finished run. The keywords are its results' parts."""
    warnings = [*before_running(inputs), *sorted(ledger.warnings)]
    warnings += ledger.account.incentives.notes
    if account["price_gap"] > market["welfare"] / 2 > 0:
        warnings.append(
            "The auction's price gap keeps most of the gain from the members."
        )
    if feeder:
        warnings[:0] = feeder.warnings()
    if devices is not None:
        warnings[:0] = missed_needs(devices)
        warnings += idle_vehicles(devices)
    if inputs.synthetic:
        made = " and ".join(", ".join(inputs.synthetic).rsplit(", ", 1))
        warnings.insert(0, f"These inputs are synthetic, not measured: {made}.")
    if account["from_investor"] and not account["to_investor"]:
        warnings.append(
            "The investor gets nothing back, so its payment counts as a gift. Energy "
            "that is shared for nothing brings no revenue: set sharing.price."
        )
    warnings += _unused_funding(inputs, ledger)
    if (balance := account["balance"]) < -0.005:
        warnings.append(
            f"The community's account pays out {-balance:,.2f} more than it takes."
        )
    if not has_flows and inputs.scenario.output.flows is None:
        warnings.append(
            f"Flows are left out: they have over {MOST_FLOW_ROWS:,} rows. "
            "Set output.flows = true to keep them."
        )
    if len(inputs.participants.members) > MOST_ITEMISED_MEMBERS:
        warnings.append(
            f"bills.csv is left out for over {MOST_ITEMISED_MEMBERS:,} members. "
            "In Python, results.bills(member) itemises any bill."
        )
    return warnings


def _unused_funding(inputs: Inputs, ledger: Ledger) -> Iterator[str]:
    """Yield a warning for a grant or a fee that brings in less than it seems to."""
    grant, terms = inputs.scenario.finance.grant, ledger.account.terms
    if grant and (grant.amount or grant.cost_caps):
        bought = purchases(inputs, ledger.history, terms.financed_share)
        paid = bought.grant.sum()
        if paid < (grant.amount or 0) - 0.005 or not paid:
            yield (
                f"The grant pays only {paid:,.2f}. A lump sum is for the plants and "
                "community batteries that are built at the start, and the share and "
                "the caps limit it. A cap per kW needs the plant's kwp."
            )
        if (bought.price - bought.grant).min() < -0.005:
            yield "The grant and the financing together exceed the price."
    if (terms.fee_per_kwp_year or terms.entry_fee_per_kwp) and not (
        ledger.account.fees.subscribed_kwp().any()
    ):
        yield "No plant has a size in kWp, so the fees for each kWp bring in nothing."


def before_running(inputs: Inputs) -> list[str]:
    found = (
        inputs.warnings,
        unused_keys(inputs),
        _prices_in_cents(inputs),
        _synthetic_among_measured(inputs),
        _idle_settings(inputs),
        idle_controls(inputs),
        caveats(inputs.scenario),
        _new_charges(inputs),
        idle_change(inputs.scenario, inputs.participants),
    )
    return list(dict.fromkeys(warning for part in found for warning in part))


def unused_keys(inputs: Inputs) -> Iterator[str]:
    """Yield a warning for each setting that the sharing rule does not use.

    These are not errors, so that a user can switch the rule by changing one line.
    """
    sharing, participants = inputs.scenario.sharing, inputs.participants
    rule, is_auction = sharing.rule, sharing.traits.auction
    members = participants.members
    if any(m.price_noise and not m.follows_market for m in members):
        yield 'price_noise is used only by a member that has a control "market".'
    follows = [m.follows_market for m in members]
    follows += [own.dispatch.name == "market" for own in participants.batteries]
    if sharing.states("price_days") and not any(follows):
        yield 'sharing.price_days is used only by the control "market".'
    if rule not in ("bilateral", *plugins.RULES.plugins) and any(
        member.partners for member in members
    ):
        yield f'The rule "{rule}" does not use a member\'s partners.'
    if not sharing.traits.shares:
        if sharing.day_ahead is not None:
            yield 'With rule "none", there is no day-ahead market.'
        if any(battery.kwh for battery in participants.batteries):
            yield 'With rule "none", no community battery is used or paid for.'
        if inputs.scenario.account or sharing.one_meter:
            yield 'With rule "none", the community has no account and no common meter.'
        return

    unused = ["rounds"] if sharing.states("rounds") and not is_auction else []
    if rule not in plugins.RULES.plugins:
        unused += [
            k
            for k, rules in _RULES_BY_KEY.items()
            if sharing.states(k) and rule not in rules
        ]
    for key in unused:
        yield f'The rule "{rule}" does not use sharing.{key}.'
    if rule == "need_first" and not any(
        sharing.priority in m.tags for m in participants.members
    ):
        yield f'No member has the tag "{sharing.priority}", so nobody is served first.'
    if not sharing.traits.coefficients and any(
        b.coefficient is not None for b in participants.batteries
    ):
        yield f'The rule "{rule}" does not use a battery\'s coefficient.'
    if participants.inside < len(participants.members) and not sharing.sell_to_buyers:
        yield (
            "The community does not sell to buildings outside it. To include a "
            "[[tertiary]] building, give it member = true."
        )
    if is_auction:
        return
    if rule not in plugins.RULES.plugins and any(
        member.strategy.name in plugins.BIDDERS for member in participants.members
    ):
        yield f'The rule "{rule}" is not an auction, so it reads no bidder\'s price.'
    buyers_bid = any(
        member.bids for member in participants.members[participants.inside :]
    )
    if buyers_bid or any(battery.bids for battery in participants.batteries):
        yield f'The rule "{rule}" is not an auction, so no building or battery bids.'


def _prices_in_cents(inputs: Inputs) -> Iterator[str]:
    currency = inputs.scenario.currency
    if currency not in _CURRENCIES_WITH_CENTS:
        return
    for group in inputs.contracts["community"].groups:
        own = group.schedule
        for key, prices in (("buy", own.buy_per_kwh), ("sell", own.sell_per_kwh)):
            if (mean := np.mean(prices)) > _DEAREST_PER_KWH:
                yield (
                    f"A tariff's {key} price averages {mean:.3g} {currency} per kWh. "
                    "For 30 cents, write 0.30."
                )


def _synthetic_among_measured(inputs: Inputs) -> Iterator[str]:
    members = inputs.participants.members
    made = dict.fromkeys(m.group for m in members if m.load and m.load.is_synthetic)
    if made and any(m.meter or (m.load and m.load.file) for m in members):
        more = ", ..." if len(made) > _MOST_NAMED else ""
        yield f"The loads of {', '.join([*made][:_MOST_NAMED])}{more} are synthetic."


def _idle_settings(inputs: Inputs) -> Iterator[str]:
    """Yield a warning for valid settings that together do less than they seem to."""
    sharing, members = inputs.scenario.sharing, inputs.participants.members
    if not sharing.traits.shares:
        return
    batteries = [m.battery for m in members if m.battery and m.battery.kwh]
    by_coefficients = sharing.traits.coefficients
    has_plant = any(member.kind == "plant" for member in members)
    if by_coefficients and sharing.pool == "plants" and not has_plant:
        scheme = inputs.scenario.scheme
        remedy = (
            "This scheme shares only what plants generate, so describe PV that is to "
            "be shared as a [[plant]], with its owners."
            if scheme and "pool" in scheme_keys(scheme)["sharing"]
            else 'Set sharing.pool = "all".'
        )
        yield f"There is no plant, so nothing is shared. {remedy}"
    waits = any(battery.charges_from == "allocation" for battery in batteries)
    if waits and not sharing.members_keep_unused:
        yield (
            'A battery charges from an allocation only under "coefficients" with '
            'sharing.unused = "member". Here it stores only its member\'s surplus.'
        )
    if any((m.pv or m.assets) and m.tariffs["community"].sell_all for m in members):
        yield "Generation that is sold under sell_all is not shared."
    if sharing.virtual and sharing.traits.pricing == "stated" and sharing.price:
        yield "Under virtual sharing, sharing.price comes on top of the retail bill."


def _new_charges(inputs: Inputs) -> Iterator[str]:
    """Yield a warning for each charge that the baseline tariff lacks.

    A preset in `baseline_tariff` replaces all charges, which is easy to overlook.
    """
    for member in inputs.participants.members:
        tariff, baseline = member.tariffs["community"], member.tariffs["baseline"]
        for name, charge in tariff.billed_charges.items() if baseline.preset else ():
            if name not in baseline.charges and charge.on != "shared":
                yield f'The baseline has no charge "{name}", so it lowers the saving.'
