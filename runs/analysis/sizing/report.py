"""A chosen design in words and tables, for the report and the terminal."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.sizing.finding import Sizes
from commonwatt.runs.analysis.sizing.outcome import GOALS
from commonwatt.runs.views.figures.frame import NotApplicableError
from commonwatt.runs.views.figures.front import front
from commonwatt.runs.views.language import tr, tr_n, translatable
from commonwatt.runs.views.report import terms, wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    DASH,
    amount,
    column,
    fixed,
    listed,
    percent,
    size,
)

_BESTS = {
    "npv": translatable("Highest net present value"),
    "self_sufficiency": translatable("Most self-sufficiency"),
    "co2": translatable("Most CO₂ avoided"),
}
_ADVICE = {
    "npv": translatable("For the highest net present value{within}, build {what}."),
    "self_sufficiency": translatable(
        "For the most self-sufficiency{within}, build {what}."
    ),
    "co2": translatable("For the most CO₂ avoided{within}, build {what}."),
}
_KINDS = {
    "own_pv": translatable("Members' panels"),
    "shared_pv": translatable("Shared panels"),
    "own_battery": translatable("Members' batteries"),
    "shared_battery": translatable("Shared batteries"),
}
_FRONT_ROWS = 8
_CO2 = GOALS["co2"]


def sections(sizes: Sizes) -> list[Section]:
    reading = tr(
        "Each dot is one design. Along the line, none of those within the limits has "
        "more of one without less of the other. Those far below it are left out."
    )
    charts = [
        *chart(
            _self_sufficiency,
            sizes,
            tr("The designs' value and self-sufficiency"),
            reading,
        ),
        *chart(_co2, sizes, tr("The designs' value and the CO₂ that they avoid")),
    ]
    design = [*_answer(sizes), _equipment(sizes), _members(sizes)]
    return [
        Section("sizes", tr("What to build"), design),
        Section("front", tr("What else could be built"), [*charts, _front(sizes)]),
        Section("break-evens", tr("At what price it pays"), [*_break_evens(sizes)]),
    ]


def in_brief(sizes: Sizes) -> list[Block]:
    ran_out = "It used all its --runs, and more may find a better one."
    return [
        *_answer(sizes),
        *[Paragraph(ran_out)] * (sizes.ran_out and not sizes.is_exhaustive),
        _equipment(sizes),
        _front(sizes),
        *_break_evens(sizes),
        *(Paragraph(note, "note") for note in sizes.notes),
        Paragraph(f"The scenario of this design is {sizes.file_name}."),
    ]


def _money(sizes: Sizes, value: float) -> str:
    return amount(value, sizes.results.scenario.currency)


def _in_currency(sizes: Sizes, text: str) -> str:
    return f"{text} ({wording.symbol(sizes.results.scenario.currency)})"


def _self_sufficiency(sizes: Sizes) -> Figure:
    return _against_npv(sizes, "self_sufficiency", 100, f"{tr('Self-sufficiency')} (%)")


def _co2(sizes: Sizes) -> Figure:
    return _against_npv(sizes, _CO2, 0.001, tr("CO₂ avoided (tonnes)"))


def _against_npv(sizes: Sizes, goal: str, factor: float, axis: str) -> Figure:
    if sizes.designs[goal].isna().all():
        raise NotApplicableError("The grid's emissions are not known")
    designs = sizes.designs.assign(
        x=sizes.designs[goal] * factor,
        y=sizes.designs["npv"],
        on_line=sizes.on_front(goal),
    )
    y = _in_currency(sizes, tr("Net present value"))
    return front(f"front-{goal}", designs, x=axis, y=y)


def _totals(sizes: Sizes) -> dict[str, tuple[str, str]]:
    """Return the kind of equipment in each column of summed sizes, and its unit."""
    assets = (key for key in sizes.stated if key.endswith("_kw"))
    return {
        "pv_kwp": ("pv", "kWp"),
        "battery_kwh": ("battery", "kWh"),
        **{key: (key.removesuffix("_kw"), "kW") for key in assets},
    }


def _answer(sizes: Sizes) -> Iterator[Block]:
    own, chosen = sizes.chosen.community, sizes.designs[sizes.designs["chosen"]].iloc[0]
    parts = [
        terms.equipment(kind, chosen[key])
        for key, (kind, _) in _totals(sizes).items()
        if chosen[key]
    ]
    yield Paragraph(_advice(sizes, listed(parts) or tr("nothing")), "lead")
    if not (parts or sizes.missed):
        yield Paragraph(_why_nothing(sizes))
    yield Paragraph(
        sentences(
            tr(
                "The investment is {investment}, for a net present value of {value} "
                "over {length}.",
                investment=_money(sizes, own["investment"]),
                value=_money(sizes, own["npv"]),
                length=wording.length(sizes.results.scenario.time),
            ),
            tr(
                "That leaves out the {amount} that the equipment is then still worth.",
                amount=_money(sizes, own["value_left"]),
            )
            * (own["value_left"] > HALF_A_CENT),
            tr(
                "The community is {share} self-sufficient.",
                share=percent(own["self_sufficiency"]),
            ),
            tr("It avoids {mass} of CO₂.", mass=wording.mass(own[_CO2]))
            * (not math.isnan(own[_CO2])),
            _worse_off(sizes),
        )
    )
    if round(without := own["npv"] - own["added_npv"]):
        text = tr(
            "With nothing built the net present value is {without}, which every value "
            "and payback here includes. This design adds {added} to that.",
            without=_money(sizes, without),
            added=_money(sizes, own["added_npv"]),
        )
        yield Paragraph(text)
    run = fixed(len(sizes.designs))
    possible = f"10^{math.floor(math.log10(sizes.possible))}"
    if sizes.possible < 10**9:
        possible = fixed(sizes.possible)
    yield Paragraph(
        tr("The search was exhaustive: it ran all {number} designs.", number=run)
        if sizes.is_exhaustive
        else tr(
            "This is the best found: the search ran {number} designs of {possible}.",
            number=run,
            possible=possible,
        )
    )


def _advice(sizes: Sizes, what: str) -> str:
    if sizes.missed:
        nearest = tr(
            "The nearest builds {what}, but {misses}.",
            what=what,
            misses=listed(_miss(sizes, key) for key in sizes.missed),
        )
        if sizes.is_exhaustive:
            return sentences(tr("No design meets the limits."), nearest)
        return sentences(tr("No design that was tried meets the limits."), nearest)
    within = ""
    if (budget := sizes.sizing.budget) is not None:
        within = " " + tr("within {amount}", amount=_money(sizes, budget))
    return tr(_ADVICE[sizes.sizing.goal], within=within, what=what)


def _why_nothing(sizes: Sizes) -> str:
    designs, goal = sizes.designs, GOALS[sizes.sizing.goal]
    better = designs[designs[goal] > sizes.chosen.community[goal] + 1e-9]
    reason = tr("No other design that was tried does better.")
    if len(better):
        reason = tr(
            "Each design that does better misses a limit; the cheapest costs {amount}.",
            amount=_money(sizes, better["investment"].min()),
        )
    unfit = [*map(_label, sizes.equipment.query("largest == 0")["equipment"])]
    return sentences(
        reason,
        tr("No size fits the limits of {names}.", names=listed(unfit)) * bool(unfit),
    )


def _miss(sizes: Sizes, limit: str) -> str:
    own, sizing = sizes.chosen.community, sizes.sizing
    if limit == "budget":
        over = own["investment"] - (sizing.budget or 0)
        return tr("is {amount} over the budget", amount=_money(sizes, over))
    if limit == "min_npv":
        lacking = (sizing.min_npv or 0) - own["added_npv"]
        return tr("adds {amount} too little value", amount=_money(sizes, lacking))
    if limit == "min_self_sufficiency":
        return tr(
            "is {share} self-sufficient, not {wanted}",
            share=percent(own["self_sufficiency"], 1),
            wanted=percent(sizing.min_self_sufficiency or 0, 1),
        )
    return tr("leaves members worse off than outside the community")


def _worse_off(sizes: Sizes) -> str:
    losses = {n: -g for n, g in sizes.chosen.over_alone.items() if g < -HALF_A_CENT}
    if not losses:
        return tr("Nobody is worse off than outside it.")
    return tr(
        "These are worse off than outside it, by up to {amount}: {names}.",
        amount=_money(sizes, max(losses.values())),
        names=listed(losses),
    )


def _label(equipment: str) -> str:
    """Return a label of sizes.csv, such as "roof (PV 2)", in the readers' words."""
    name, _, what = equipment.removesuffix(")").rpartition(" (")
    kind, number = (what[:2].lower(), what[2:]) if what.startswith("PV") else (what, "")
    return f"{name} ({terms.equipment(kind, 0)}{number})"


def _equipment(sizes: Sizes) -> PageTable:
    def sized(value: float | None, unit: str) -> str:
        if value is None:
            return tr("As planned")
        return size(value, unit) if value else DASH

    rows = []
    for own in sizes.summary["equipment"]:
        details = [
            own["model"],
            own["settings"],
            own["modules"] and tr_n("{n} module", "{n} modules", own["modules"]),
            own["kw"] and size(own["kw"], "kW"),
        ]
        chosen, stated, largest = (
            sized(own[key], own["unit"]) for key in ("size", "stated", "largest")
        )
        head = _label(own["equipment"])
        if own["count"] > 1:
            head += ", " + tr("each of {number}", number=fixed(own["count"]))
        rows.append(
            Row(head, [chosen, ", ".join(filter(None, details)), stated, largest])
        )
    headings = [tr("Equipment"), tr("Chosen"), "", tr("First proposal"), tr("At most")]
    return PageTable(tr("The design"), headings, rows, "words")


def _members(sizes: Sizes) -> PageTable:
    chosen = sizes.chosen
    figures = [chosen.npv, chosen.alone_npv, chosen.over_alone]
    beside = [value for own in figures for value in own.values()]
    columns = [column(own.values(), beside=beside) for own in figures]
    caption = tr(
        "Each member's net present value. Outside the community it has its own "
        "equipment or none, whichever is better"
    )
    return PageTable(
        _in_currency(sizes, caption),
        [tr("Member"), tr("In this design"), tr("Outside"), tr("Difference")],
        [Row(name, cells) for name, *cells in zip(chosen.npv, *columns, strict=True)],
    )


def _front(sizes: Sizes) -> PageTable:
    """Return a table of the chosen design, each goal's best, and some in between."""
    own = sizes.front
    has_co2 = sizes.designs[_CO2].notna().any()
    heads: dict[Any, str] = {}
    if len(own):
        line = sizes.designs.loc[sizes.on_front("self_sufficiency"), "self_sufficiency"]
        marks = np.linspace(line.min(), line.max(), _FRONT_ROWS)
        heads = {(line - mark).abs().idxmin(): "" for mark in marks}
        for goal in reversed([*GOALS][: 2 + has_co2]):
            heads[own[GOALS[goal]].idxmax()] = tr(_BESTS[goal])
    chosen = sizes.designs["chosen"].idxmax()
    heads[chosen] = tr("Nearest") if sizes.missed else tr("Chosen")

    def cells(design: Any) -> list[str]:
        totals = (design[key] for key in _totals(sizes))
        npv, invested = design["npv"], design["investment"]
        return [
            *(fixed(total, 2) for total in totals),
            fixed(invested),
            fixed(npv),
            wording.payback(design["payback_years"], investment=invested, npv=npv),
            percent(design["self_sufficiency"], 1),
            *[fixed(design[_CO2] / 1000, 1)] * bool(has_co2),
        ]

    rows = [
        Row(heads[n], cells(sizes.designs.loc[n]), strong=n == chosen)
        for n in sorted(heads)
    ]
    headings = [
        "",
        *(
            f"{wording.capitalised(terms.equipment(kind, 0))} ({unit})"
            for kind, unit in _totals(sizes).values()
        ),
        tr("Investment"),
        tr("Net present value"),
        tr("First paid back after, years"),
        tr("Self-sufficiency"),
        *[tr("CO₂ avoided (tonnes)")] * bool(has_co2),
    ]
    caption = tr("Best trade-offs") if len(own) else tr("Nearest")
    rows.append(Row(tr("First proposal"), cells(sizes.stated)))
    return PageTable(_in_currency(sizes, caption), headings, rows, "wide")


def _kind(kind: str) -> str:
    """Return the heading for a `Slot.kind`."""
    if kind in _KINDS:
        return tr(_KINDS[kind])
    whose, _, asset = kind.partition("_")
    if whose == "shared":
        return tr("Shared {equipment}", equipment=terms.asset_name(asset))
    return tr("Members' {equipment}", equipment=terms.asset_name(asset))


def _break_evens(sizes: Sizes) -> Iterator[Block]:
    if sizes.break_evens.empty:
        return
    rows = []
    for own in sizes.break_evens.to_dict("records"):
        price, unit, total = (
            own["break_even_price"],
            own["unit"],
            size(own["size"], own["unit"]),
        )
        pays = tr("not even free") if math.isnan(price) else tr("any price tried")
        if math.isfinite(price):
            pays = tr("{price} a {unit}", price=fixed(price), unit=unit)
        cells = [
            tr("{size}, chosen", size=total)
            if own["is_chosen"]
            else tr("{size}, if added", size=total),
            tr("{price} a {unit}", price=fixed(own["price"]), unit=unit),
            fixed(own["npv_gain"]),
            pays,
        ]
        rows.append(Row(_kind(own["kind"]), cells))
    headings = [
        tr("Equipment"),
        tr("Size"),
        tr("Price"),
        tr("Value added"),
        tr("Pays below"),
    ]
    caption = _in_currency(sizes, tr("Break-even prices, before grants"))
    yield PageTable(caption, headings, rows)
