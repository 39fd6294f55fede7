"""Who stays, and who buys PV and batteries, in 25 years under two sharing rules."""

import pandas as pd
from matplotlib.figure import Figure

import commonwatt
from commonwatt.runs.views.figures.frame import (
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS

from .estimates import cells, draw_curve, markdown

RULES = {"Donation": ("donation", "deficit"), "Mid-market": ("mid_market", "surplus")}
DIFFERENCE = "Difference"
STUDY = "As in the study"
BEHAVIOURS = {
    STUDY: {},
    "No imitation": {"change.imitation": 0.0},
    "Payback within 12 years": {"change.payback_years": 12.0},
    "Least gain of 100 EUR": {"change.least_gain": 100.0},
}
PANELS = {
    "members": ("Members", "Homes"),
    "with_pv": ("With PV", "Homes"),
    "with_battery": ("With a battery", "Homes"),
    "inherited_costs": ("Costs that leavers left", "EUR a year"),
}
# By column: its heading, and its digits.
OUTCOMES = {
    "members": ("Members in year 25", 1),
    "with_pv": ("Homes with PV in year 25", 1),
    "with_battery": ("Homes with a battery in year 25", 1),
    "pv_outside": ("Homes with PV that are outside in year 25", 1),
    "departures": ("Departures", 1),
    "pv_departures": ("Departures of homes with PV", 1),
    "left_behind": ("Costs that leavers left, EUR", 0),
    "borne_without_pv": ("Of those, net, on homes that never buy PV, EUR", 0),
    "npv": ("NPV of all homes, EUR", 0),
    "self_sufficiency": ("Self-sufficiency of all homes in year 25, %", 1),
}


def measure(seed: int) -> pd.DataFrame:
    """A seed is one street, with the same luck under both rules."""
    return pd.concat(
        _years(rule, behaviour, seed) for behaviour in BEHAVIOURS for rule in RULES
    )


def _years(rule: str, behaviour: str, seed: int) -> pd.DataFrame:
    changes = {"seed": seed, "output.flows": False, **BEHAVIOURS[behaviour]}
    results = commonwatt.run(
        commonwatt.load("adoption", variant=RULES[rule][0], changes=changes)
    )
    change = results.change
    homes = change.members.assign(has_pv=change.members["pv_kwp"] > 0)
    last = homes.groupby("member").last()
    # A home decides to leave on the year before.
    leavers = change.events.query("event == 'leaves'").eval("year = year - 1")
    borne = homes.groupby("member")["inherited_costs"].sum()
    return change.years.assign(
        seed=seed,
        Rule=rule,
        Behaviour=behaviour,
        pv_outside=(last["has_pv"] & ~last["is_member"]).sum(),
        departures=len(leavers),
        pv_departures=leavers.merge(homes, on=["year", "member"])["has_pv"].sum(),
        left_behind=change.totals["inherited_costs"],
        borne_without_pv=borne[~last["has_pv"]].sum(),
        npv=results.community["npv"],
        self_sufficiency=100 * results.community_years["self_sufficiency"],
    )


def passages(runs: pd.DataFrame) -> dict[str, str]:
    last = runs[runs["year"] == runs["year"].max()]
    first, second = (
        last[last["Rule"] == rule].set_index(["Behaviour", "seed"])[list(OUTCOMES)]
        for rule in RULES
    )
    last = pd.concat([last, (second - first).reset_index().assign(Rule=DIFFERENCE)])
    study = last[last["Behaviour"] == STUDY]
    outcomes = {
        heading: cells(study, column, ["Rule"], digits)
        for column, (heading, digits) in OUTCOMES.items()
    }
    varied = {
        (PANELS[column][0] + ", " + rule.lower()): cells(
            last[last["Rule"] == rule], column, ["Behaviour"]
        )
        for column in ("members", "with_pv")
        for rule in RULES
    }
    return {
        "outcomes": markdown(pd.DataFrame(outcomes).T.rename_axis("Of 40 homes")),
        "behaviours": markdown(pd.DataFrame(varied)),
    }


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("adoption", 4.6)
    panels = drawn.subplots(2, 2, sharex=True)
    study = runs[runs["Behaviour"] == STUDY]
    for axes, (column, (title, unit)) in zip(panels.flat, PANELS.items(), strict=True):
        for rule, (_, colour) in RULES.items():
            own = study[study["Rule"] == rule]
            draw_curve(axes, own, "year", column, label=rule, colour=COLOURS[colour])
        dress(axes, x="Year" * axes.get_subplotspec().is_last_row(), y=unit)
        axes.set_title(title, **text_style())
        axes.set_xticks([1, 5, 10, 15, 20, 25])
    add_legend(drawn, panels[0, 0])
    return drawn
