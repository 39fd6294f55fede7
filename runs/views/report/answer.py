"""The report's first section: what is built, who pays, who gains, and when."""

import math
from collections.abc import Iterator

from commonwatt.runs.results import proposal
from commonwatt.runs.results.member_years import members_payback
from commonwatt.runs.views.language import tr, tr_n, translatable
from commonwatt.runs.views.report import feeder, terms, wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    Tile,
    Tiles,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    column,
    fixed,
    listed,
    percent,
    rate,
)

_MOST_PURCHASES = 12
_SOURCES = {
    "members": translatable("{amount} from the members"),
    "entry_fees": translatable("{amount} from entry fees"),
    "grant": translatable("{amount} from a grant"),
    "vat_recovered": translatable("{amount} of recovered VAT"),
    "loan": translatable("{amount} from a loan"),
    "investor": translatable("{amount} from an investor"),
    "lacking": translatable("{amount} still to be raised"),
}


def answer(subject: Subject) -> Section:
    purchases = proposal.purchases_at_start(subject.results)
    lead = sentences(*_what_is_built(subject, purchases), _saving(subject))
    paragraphs = [
        sentences(*_financing(subject)),
        sentences(*_returns(subject)),
        sentences(*_who_gains(subject)),
        feeder.warning(subject),
    ]
    blocks: list[Block] = [
        Paragraph(subject.verdict(lead), "lead"),
        *map(Paragraph, filter(None, paragraphs)),
        Tiles([*_money_tiles(subject, purchases), *_energy_tiles(subject)]),
        *_prices(subject, purchases),
    ]
    return Section("answer", tr("In short"), blocks)


def _what_is_built(
    subject: Subject, purchases: list[proposal.Purchase]
) -> Iterator[str]:
    sizes: dict[str, float] = {}
    for own in purchases:
        sizes[own.kind] = sizes.get(own.kind, 0.0) + own.size
    if not sizes:
        yield tr("Nothing new is built at the start.")
        return
    built = listed(terms.equipment(kind, total) for kind, total in sizes.items())
    yield tr("The plan installs {equipment}.", equipment=built)
    if price := sum(own.price for own in purchases):
        paid = proposal.funding(subject.results)._asdict()
        sources = (
            tr(_SOURCES[source], amount=subject.money(money))
            for source, money in paid.items()
            if money > 0.005
        )
        yield tr(
            "That costs {price} in all, with {sources}.",
            price=subject.money(price),
            sources=listed(sources, most=len(_SOURCES)),
        )


def _saving(subject: Subject) -> str:
    saving, when = round(subject.year["saving"], 2), subject.when
    money = subject.money(abs(saving))
    if saving > 0:
        return tr("The members save {amount} {when}.", amount=money, when=when)
    if saving < 0:
        return tr("The members pay {amount} more {when}.", amount=money, when=when)
    return tr("The members pay the same as today {when}.", when=when)


def _financing(subject: Subject) -> Iterator[str]:
    results, money = subject.results, subject.money
    account, terms_of_account = results.account, results.scenario.account
    if account["borrowed"] and terms_of_account and (loan := terms_of_account.loan):
        yield tr(
            "The loan is repaid over {years} at {rate} interest, with {amount} a year.",
            years=wording.whole_years(loan.years),
            rate=rate(loan.rate),
            amount=money(results.ledger.account.financing.instalment),
        )
    if fees := account["membership_fees"] + account["subscription_fees"]:
        yield tr(
            "The savings are after {amount} of fees to the community over {length}.",
            amount=money(fees),
            length=subject.length,
        )
    if account["from_investor"]:
        yield tr(
            "The investor gets {amount} back over {length}.",
            amount=money(account["to_investor"]),
            length=subject.length,
        )
    if relief := results.community["tax_relief"]:
        yield tr("Tax deductions return {amount} to the members.", amount=money(relief))
    if results.change and (later := results.change.totals["later_investment"]):
        yield tr("Another {amount} is invested in later years.", amount=money(later))
    if results.has_account and (lowest := results.business_plan["cash"].min()) < -0.005:
        yield tr(
            "The community's own account runs short of money, by up to {amount}.",
            amount=money(-lowest),
        )


def _returns(subject: Subject) -> Iterator[str]:
    totals, money, length = subject.results.community, subject.money, subject.length
    gain, left = totals["npv_with_value_left"], totals["value_left"]
    if math.isnan(gain):
        return
    if (payback := members_payback(subject.results)) > 0:
        yield tr(
            "The members' own money is back for good after {years}.",
            years=wording.years(payback),
        )
        results = subject.results
        if results.has_account and results.business_plan["cash"].iloc[-1] < -0.005:
            yield tr("That does not count the money that the account still lacks.")
    elif math.isnan(payback) and totals["investment"] > 0:
        yield terms.no_payback(length, gain)
    if left > 0.005:
        yield tr(
            "After {length} the equipment is still worth {amount}.",
            length=length,
            amount=money(left),
        )
    if gain > 0.005:
        yield tr(
            "With all costs, interest and any value left, the plan gains {amount}.",
            amount=money(gain),
        )
    elif gain < -0.005:
        yield tr(
            "With all costs, interest and any value left, the plan loses {amount}.",
            amount=money(-gain),
        )


def _who_gains(subject: Subject) -> Iterator[str]:
    if len(subject.members) < 2:
        return
    found, money = proposal.winners_and_losers(subject.members), subject.money
    yield tr(
        "The saving of each member {when} is {range}.",
        when=subject.when,
        range=wording.span(money(found.least_saving), money(found.most_saving)),
    )
    if found.pay_more:
        yield tr_n(
            "{n} member pays more than today.",
            "{n} members pay more than today.",
            found.pay_more,
        )
    if math.isnan(subject.results.community["npv"]):
        return
    if found.paid_back:
        times = found.first_payback_years, found.last_payback_years
        yield tr(
            "Of those who invest, {some} of {all} have their money back, after "
            "{range} years.",
            some=fixed(found.paid_back),
            all=fixed(found.investors),
            range=wording.span(*(fixed(years, 1) for years in times)),
        )
    if found.worse_off:
        yield tr_n(
            "With all costs and any value left, {n} member is worse off.",
            "With all costs and any value left, {n} members are worse off.",
            found.worse_off,
        )
    else:
        yield tr("With all costs and any value left, no member is worse off.")


def _money_tiles(
    subject: Subject, purchases: list[proposal.Purchase]
) -> Iterator[Tile]:
    totals, money, length = subject.results.community, subject.money, subject.length
    if price := sum(own.price for own in purchases):
        paid = proposal.funding(subject.results)
        own = money(paid.members + paid.entry_fees)
        detail = tr("of which the members pay {amount} at the start", amount=own)
        yield Tile(tr("What it costs"), money(price), detail)
    detail = tr("against what is paid today")
    if len(subject.results.community_years) > 1:
        detail = tr(
            "and {amount} over {length}", amount=money(totals["saving"]), length=length
        )
    label = tr("Saving {when}", when=subject.when)
    yield Tile(label, money(subject.year["saving"]), detail)
    if math.isnan(totals["npv"]):
        return
    if (payback := members_payback(subject.results)) > 0:
        detail = ""
        # A cooperative's return includes what its account keeps.
        is_own = not subject.results.inputs.participants.owned_by_community
        if is_own and not math.isnan(totals["irr"]):
            detail = tr("a return of {rate} a year", rate=percent(totals["irr"], 1))
        yield Tile(tr("Own money back after"), wording.years(payback), detail)
    detail = tr("over {length}, in today's money", length=length)
    yield Tile(tr("Gain in all"), money(totals["npv_with_value_left"]), detail)


def _energy_tiles(subject: Subject) -> Iterator[Tile]:
    year = subject.year
    if year["generation_kwh"]:
        detail = tr("of what is generated")
        if year["load_kwh"]:
            detail = tr(
                "of what is generated; it covers {share} of consumption",
                share=percent(year["self_sufficiency"]),
            )
        label = tr("Stays in the community")
        yield Tile(label, percent(year["self_consumption"]), detail)
    if subject.results.scenario.grid.co2_g_per_kwh is not None:
        avoided = wording.mass(year["co2_avoided_kg"])
        yield Tile(tr("CO₂ avoided"), avoided, subject.when)


def _prices(subject: Subject, purchases: list[proposal.Purchase]) -> Iterator[Block]:
    if len(purchases) < 2 or not any(own.price for own in purchases):
        return
    shown = purchases[:_MOST_PURCHASES]
    rows = [
        Row(
            own.holder or tr("Members' own"),
            [terms.equipment(own.kind, own.size), price],
        )
        for own, price in zip(shown, column(own.price for own in shown), strict=True)
    ]
    if rest := len(purchases) - len(shown):
        rows.append(Row(tr("{number} more", number=fixed(rest)), ["", ""]))
    headings = ["", tr("Equipment"), f"{tr('Price')} ({subject.symbol})"]
    yield PageTable(tr("What is built at the start"), headings, rows, "wrapping")
