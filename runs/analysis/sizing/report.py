"""A chosen design in words and tables, for the report and the terminal."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.sizing.finding import Sizes
from commonwatt.runs.analysis.sizing.outcome import GOALS
from commonwatt.runs.analysis.sizing.space import kind_in_words
from commonwatt.runs.views.figures.frame import NotApplicableError
from commonwatt.runs.views.figures.front import front
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
)
from commonwatt.runs.views.report.wording import (
    DASH,
    amount,
    column,
    count,
    fixed,
    listed,
    mass,
    payback,
    percent,
    size,
)

_BESTS = {
    "npv": "Highest NPV",
    "self_sufficiency": "Most self-sufficiency",
    "co2": "Most CO2 avoided",
}
_FRONT_ROWS = 8
_CO2 = GOALS["co2"]


def sections(sizes: Sizes) -> list[Section]:
    reading = (
        "Each dot is a full run of one design. Along the line, none of those within "
        "the limits has more of one without less of the other. Those far below it are "
        "left out."
    )
    charts = [*chart(_self_sufficiency, sizes, reading), *chart(_co2, sizes)]
    design = [*_answer(sizes), _equipment(sizes), _members(sizes), *_notes(sizes)]
    return [
        Section("sizes", "What to build", design),
        Section("front", "What else could be built", [*charts, _front(sizes)]),
        Section("break-evens", "At what price it pays", [*_break_evens(sizes)]),
    ]


def in_brief(sizes: Sizes) -> list[Block]:
    return [
        *_answer(sizes),
        _equipment(sizes),
        _front(sizes),
        *_break_evens(sizes),
        *_notes(sizes),
        Paragraph(f"The scenario of this design is {sizes.file_name}."),
    ]


def _self_sufficiency(sizes: Sizes) -> Figure:
    """NPV against self-sufficiency, for every design that was run."""
    return _against_npv(sizes, "self_sufficiency", 100, "Self-sufficiency (%)")


def _co2(sizes: Sizes) -> Figure:
    """NPV against the CO2 avoided, for every design that was run."""
    return _against_npv(sizes, _CO2, 0.001, "CO2 avoided, net of the equipment's (t)")


def _against_npv(sizes: Sizes, goal: str, factor: float, axis: str) -> Figure:
    if sizes.designs[goal].isna().all():
        raise NotApplicableError("The grid's emissions are not known")
    designs = sizes.designs.assign(
        x=sizes.designs[goal] * factor,
        y=sizes.designs["npv"],
        on_line=sizes.on_front(goal),
    )
    y = f"NPV ({sizes.results.scenario.currency})"
    return front(f"front-{goal}", designs, x=axis, y=y)


def _totals(sizes: Sizes) -> dict[str, tuple[str, str]]:
    """Return what each column of summed sizes holds, and its unit."""
    assets = (key for key in sizes.stated if key.endswith("_kw"))
    return {
        "pv_kwp": ("PV", "kWp"),
        "battery_kwh": ("storage", "kWh"),
        **{key: (key.removesuffix("_kw"), "kW") for key in assets},
    }


def _answer(sizes: Sizes) -> Iterator[Block]:
    own, currency = sizes.chosen.community, sizes.results.scenario.currency
    chosen = sizes.designs[sizes.designs["chosen"]].iloc[0]
    parts = [
        f"{size(chosen[key], unit)} of {what}" if chosen[key] > 0 else f"the {what}"
        for key, (what, unit) in _totals(sizes).items()
        if chosen[key]
    ]
    what = listed(parts) or "nothing"
    if sizes.missed:
        tried = "" if sizes.is_exhaustive else " that was tried"
        lead = f"No design{tried} meets the limits. The nearest builds {what}, but "
        lead += f"{listed(_miss(sizes, key) for key in sizes.missed)}."
    else:
        best = _BESTS[sizes.sizing.goal]
        budget = sizes.sizing.budget
        within = "" if budget is None else f" within {amount(budget, currency)}"
        lead = f"For the {best[0].lower()}{best[1:]}{within}, build {what}."
    yield Paragraph(lead, "lead")
    if not (parts or sizes.missed):
        yield Paragraph(_why_nothing(sizes))
    length = sizes.results.scenario.time.describe()
    avoids = "" if math.isnan(own[_CO2]) else f", and avoids {mass(own[_CO2])} of CO2"
    yield Paragraph(
        f"Members invest {amount(own['investment'], currency)}, for an NPV of "
        f"{amount(own['npv'], currency)} over {length}. "
        f"The community is {percent(own['self_sufficiency'])} self-sufficient{avoids}. "
        f"{_worse_off(sizes) or 'Nobody is worse off than outside it'}."
    )
    if round(without := own["npv"] - own["added_npv"]):
        yield Paragraph(
            f"With nothing built the NPV is {amount(without, currency)}, which every "
            f"NPV and payback here includes. This design adds "
            f"{amount(own['added_npv'], currency)} to that."
        )
    run = count(len(sizes.designs), "design")
    possible = (
        f"{sizes.possible:,}"
        if sizes.possible < 10**9
        else f"over 10^{math.floor(math.log10(sizes.possible))}"
    )
    yield Paragraph(
        f"The search was exhaustive: it ran all {run}."
        if sizes.is_exhaustive
        else f"This is the best found: the search ran {run} of {possible}."
        + " It used all its --runs, and more may find a better one." * sizes.ran_out
    )


def _why_nothing(sizes: Sizes) -> str:
    designs, goal = sizes.designs, GOALS[sizes.sizing.goal]
    better = designs[designs[goal] > sizes.chosen.community[goal] + 1e-9]
    reason = "No other design that was tried does better."
    if len(better):
        least = amount(better["investment"].min(), sizes.results.scenario.currency)
        reason = (
            f"Each design that does better misses a limit; the cheapest costs {least}."
        )
    if unfit := sizes.equipment.query("largest == 0")["equipment"].tolist():
        reason += f" No size fits the limits of {listed(unfit)}."
    return reason


def _miss(sizes: Sizes, limit: str) -> str:
    own, sizing = sizes.chosen.community, sizes.sizing
    currency = sizes.results.scenario.currency
    if limit == "budget":
        over = own["investment"] - (sizing.budget or 0)
        return f"is {amount(over, currency)} over the budget"
    if limit == "min_npv":
        lacking = (sizing.min_npv or 0) - own["added_npv"]
        return f"adds {amount(lacking, currency)} too little NPV"
    if limit == "min_self_sufficiency":
        wanted = percent(sizing.min_self_sufficiency or 0, 1)
        return f"is {percent(own['self_sufficiency'], 1)} self-sufficient, not {wanted}"
    return "leaves members worse off than outside the community"


def _worse_off(sizes: Sizes) -> str:
    losses = {n: -g for n, g in sizes.chosen.over_alone.items() if g < -HALF_A_CENT}
    if not losses:
        return ""
    most = amount(max(losses.values()), sizes.results.scenario.currency)
    return f"Worse off than outside it, by up to {most} of NPV: {listed(losses)}"


def _equipment(sizes: Sizes) -> PageTable:
    def sized(value: float, unit: str) -> str:
        return (
            "as given" if math.isnan(value) else size(value, unit) if value else "none"
        )

    rows = []
    for own in sizes.summary["equipment"]:
        details = [
            own["model"],
            own["settings"],
            own["modules"] and count(own["modules"], "module"),
            own["kw"] and size(own["kw"], "kW"),
        ]
        chosen, stated, largest = (
            sized(math.nan if own[key] is None else own[key], own["unit"])
            for key in ("size", "stated", "largest")
        )
        head = own["equipment"] + f", each of {own['count']:,}" * (own["count"] > 1)
        rows.append(
            Row(head, [chosen, ", ".join(filter(None, details)), stated, largest])
        )
    headings = ["Equipment", "Build", "As", "In the scenario", "At most"]
    return PageTable("The design", headings, rows, "words")


def _members(sizes: Sizes) -> PageTable:
    chosen = sizes.chosen
    figures = [chosen.npv, chosen.alone_npv, chosen.over_alone]
    beside = [value for own in figures for value in own.values()]
    columns = [column(own.values(), beside=beside) for own in figures]
    return PageTable(
        f"Each member's NPV ({sizes.results.scenario.currency}). Outside, "
        "it has its own equipment or none, whichever is better, and no shares",
        ["Member", "In this design", "Outside", "Difference"],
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
            heads[own[GOALS[goal]].idxmax()] = _BESTS[goal]
    chosen = sizes.designs["chosen"].idxmax()
    heads[chosen] = "Nearest" if sizes.missed else "Chosen"

    def cells(design: Any) -> list[str]:
        totals = (design[key] for key in _totals(sizes))
        npv, invested = design["npv"], design["investment"]
        return [
            *(fixed(total, 2) for total in totals),
            fixed(invested),
            fixed(npv),
            payback(design["payback_years"], investment=invested, npv=npv),
            percent(design["self_sufficiency"], 1),
            *[fixed(design[_CO2] / 1000, 1)] * bool(has_co2),
        ]

    rows = [
        Row(heads[n], cells(sizes.designs.loc[n]), strong=n == chosen)
        for n in sorted(heads)
    ]
    headings = [
        "Design",
        *(
            f"{what[0].upper()}{what[1:]} ({unit})"
            for what, unit in _totals(sizes).values()
        ),
        "Invested",
        "NPV",
        "Payback (years)",
    ]
    return PageTable(
        f"Designs on the Pareto front ({sizes.results.scenario.currency})"
        if len(own)
        else f"The nearest design ({sizes.results.scenario.currency})",
        [*headings, "Self-sufficient", *["CO2 avoided (t)"] * bool(has_co2)],
        [*rows, Row("The scenario's own", cells(sizes.stated))],
    )


def _break_evens(sizes: Sizes) -> Iterator[Block]:
    if sizes.break_evens.empty:
        return
    rows = []
    for own in sizes.break_evens.to_dict("records"):
        price, per = own["break_even_price"], f" a {own['unit']}"
        pays = fixed(price) + per if math.isfinite(price) else "any price tried"
        cells = [
            size(own["size"], own["unit"])
            + (", chosen" if own["is_chosen"] else ", if added"),
            fixed(own["price"]) + per,
            fixed(own["npv_gain"]),
            "not even free" if math.isnan(price) else pays,
            fixed(own["npv_gain_at_break_even"], 2) if math.isfinite(price) else DASH,
        ]
        rows.append(Row(kind_in_words(own["kind"]), cells))
    yield PageTable(
        f"Break-even prices, before grants ({sizes.results.scenario.currency})",
        [
            "Equipment",
            "Size",
            "Costs",
            "Adds to the NPV",
            "Pays below",
            "Adds at that price",
        ],
        rows,
    )


def _notes(sizes: Sizes) -> Iterator[Block]:
    yield from (Paragraph(note, "note") for note in sizes.notes)
