"""The feeder in one interval: its agents, their state, and the trades between them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from commonwatt.agents.battery import Battery
from commonwatt.config.participants import AGGREGATOR, GRID
from commonwatt.environment.arrays import Array
from commonwatt.runs.model import Community
from commonwatt.runs.views.browser import loading, readings
from commonwatt.runs.views.browser.arrows import (
    Arrow,
    Scale,
    drawn,
    labels,
    towards,
)
from commonwatt.runs.views.browser.colouring import Colouring
from commonwatt.runs.views.browser.marks import KINDS, icon, mark
from commonwatt.runs.views.browser.ring import Place, Ring
from commonwatt.runs.views.browser.standing import Standing, membership
from commonwatt.runs.views.browser.svg import (
    LETTER_PX,
    drawing,
    element,
    line,
    paint,
    shortened,
    text,
    xy,
)
from commonwatt.runs.views.labels import FLOWS
from commonwatt.runs.views.report.wording import energy, percent, price

# The number of pairs grows with the square of the number of agents. With more agents
# than this, trades are drawn through the aggregator.
MOST_PAIRED = 16
_MOST_PARTNERS = 24
_ROOM_FOR_A_NAME_PX = 40
_LEAST_KWH = 1e-6
_PLAIN = Standing()
_ARROWS = ("shared", "storage", "sold", "grid", "export")
_HUB = 0.36  # of the ring's size


class FeederPicture:
    """An SVG picture of the feeder's agents and their trades, `width` pixels wide."""

    def __init__(self, model: Community, peaks_kwh: Array, width: float) -> None:
        self.model, self.width = model, width
        participants = model.inputs.participants
        self.kinds = {
            **dict.fromkeys(model.feeder, "junction"),
            **{member.name: member.kind for member in participants.members},
            **{battery.name: "battery" for battery in participants.batteries},
            GRID: "grid",
            AGGREGATOR: "aggregator",
        }
        agents = sum(self.kinds[node] != "junction" for node in model.feeder)
        self.has_hub = agents > MOST_PAIRED
        self._batteries: dict[str, Battery] = {}
        self._ring = ring = Ring(model.feeder, self.kinds, width, hub=self.has_hub)

        peaks_kwh = peaks_kwh[peaks_kwh > 0] if peaks_kwh.any() else np.ones(1)
        self.scale = Scale(float(peaks_kwh.max()), 11 if ring.is_narrow else 15)
        if self.has_hub:
            room = float(np.median([place.room for place in ring.places.values()]))
            self.scale = Scale(float(np.median(peaks_kwh)), min(0.55 * room, 8))
        self._wires = element("g", *self._draw_wires())

    def draw(
        self,
        trades: pd.DataFrame,
        picked: str | None,
        standings: dict[str, Standing],
        colours: Colouring | None = None,
    ) -> str:
        """Return the picture. Without `colours`, marks show surplus and deficit."""
        ring, net_kwh = self._ring, readings.net_kwh(self.model)
        self._batteries = readings.batteries(self.model)
        # On a phone, names are above or below their marks, and so inside the ring.
        taken = [
            (p.centre, 56 + 84j if p.is_named and ring.is_narrow else p.size * (1 + 1j))
            for p in ring.places.values()
        ]
        if self.has_hub:
            legs = readings.through_hub(trades, AGGREGATOR)
            arrows = list(self._spokes(legs, picked))
            if picked:
                parties = trades[["giver", "taker"]]
                own = parties.eq(picked).any(axis=1) & parties.ne(AGGREGATOR).all(
                    axis=1
                )
                arrows += self._pairs(trades[own].head(_MOST_PARTNERS), picked)
            hub = [self._hub(trades)]
            taken.append((ring.centre, 110 + 90j))
        else:
            arrows, hub = list(self._pairs(trades, picked)), []
        clear = [arrow for arrow in arrows if not arrow.is_faint]
        parts = [
            self._wires,
            *loading.marks(self.model, ring),
            *hub,
            *map(drawn, sorted(arrows, key=lambda arrow: not arrow.is_faint)),
            *(
                self._node(
                    node,
                    net_kwh.get(node),
                    picked,
                    standings.get(node, _PLAIN),
                    colours,
                )
                for node in ring.places
            ),
            *labels(clear, taken, 3 if ring.is_narrow else 5 + 2 * self.has_hub),
        ]
        return drawing(ring.width, ring.height, "The feeder and its trades", parts)

    def key(
        self, standings: dict[str, Standing], colours: Colouring | None = None
    ) -> dict[str, Any]:
        """Return the marks, colours and arrows of the picture, each with its label."""
        kinds, scale = set(self.kinds.values()), self.scale
        needs = {"storage": "battery", "sold": "tertiary"}
        by_energy = [("surplus", "Surplus"), ("deficit", "Deficit")]
        first, *others = [(icon(own), KINDS[own]) for own in KINDS if own in kinds]
        return {
            "kinds": [
                first,
                *self._signs(standings),
                *others,
                *loading.key(self.model),
            ],
            "colours": colours.key if colours else by_energy,
            "flows": [[f, FLOWS[f]] for f in _ARROWS if needs.get(f, "grid") in kinds],
            "widths": [[scale.width(kwh), f"{kwh:g} kWh"] for kwh in scale.samples()],
        }

    def _signs(self, standings: dict[str, Standing]) -> Iterator[tuple[str, str]]:
        """Yield an icon and a label for each sign that a member's mark may have."""
        every, history = standings.values(), self.model.ledger.history
        assets = ", ".join(dict.fromkeys(name for own in every for name in own.assets))
        has_pv = any(
            o.has_pv and self.kinds[n] != "plant" for n, o in standings.items()
        )
        signs = [
            (has_pv, Standing(has_pv=True), "with PV"),
            (
                any(o.has_vehicle for o in every),
                Standing(has_vehicle=True),
                "with vehicle",
            ),
            (assets, Standing(assets=("any",)), f"with {assets}"),
            (history, Standing(is_outside=True), "not a member"),
            (history, Standing(move="joins"), "joined this year"),
            (history, Standing(is_outside=True, move="leaves"), "left this year"),
        ]
        if any(
            b.kwh and self.kinds[n] != "battery" for n, b in self._batteries.items()
        ):
            yield icon("household", soc=0.6), "with battery"
        for applies, standing, label in signs:
            if applies:
                yield icon("household", standing=standing), label

    def _draw_wires(self) -> Iterator[Markup]:
        ring = self._ring
        taps = [
            (own.tap, own.centre)
            for own in ring.places.values()
            if own.centre != own.tap
        ]
        for lines, colour, width, opacity in (
            (ring.lines, "muted", 1.4, 0.55),
            (taps, "grid", 0.8, 1),
        ):
            path = "".join(f"M{xy(*points)}" for points in lines)
            look = {"stroke": paint(colour), "stroke_width": width, "opacity": opacity}
            yield element("path", d=path, fill="none", **look)
        if aggregator := ring.places.get(AGGREGATOR):
            link = map(ring.point, np.linspace(aggregator.along, 1, 12))
            yield line(*link, colour="grid", width=1.4, stroke_dasharray="2 4")

    def _pairs(self, trades: pd.DataFrame, picked: str | None) -> Iterator[Arrow]:
        ring = self._ring
        for giver, taker, kwh, per_kwh, flow in _rows(trades):
            one, other = ring.places[giver], ring.places[taker]
            middle = (one.tap + other.tap) / 2
            # Near neighbours' arrows stay near them; far ones pass by the middle.
            pull = min(0.25 + 0.5 * abs(one.tap - other.tap) / abs(ring.radii), 0.7)
            bend = middle + pull * (ring.centre - middle)
            yield Arrow(
                _edge(one, bend),
                bend,
                _edge(other, bend),
                max(self.scale.width(kwh), 1),
                flow,
                f"{energy(kwh)} kWh · {price(per_kwh)}",
                self._tip(giver, taker, kwh, per_kwh),
                is_faint=picked not in (None, giver, taker),
            )

    def _spokes(self, legs: pd.DataFrame, picked: str | None) -> Iterator[Arrow]:
        ring = self._ring
        count = Counter([*legs["giver"], *legs["taker"]])
        seen = Counter[str]()
        for giver, taker, kwh, per_kwh, flow in _rows(legs):
            party = taker if giver == AGGREGATOR else giver
            place = ring.places[party]
            # A party's flows lie side by side, within its room on the line.
            across = (seen[party] + 0.5) / count[party] - 0.5
            seen[party] += 1
            beside = across * min(place.room, 44) * 1j * place.outward
            outer = _edge(place, ring.centre) + beside
            inner = ring.centre + _HUB * (place.tap - ring.centre) + beside * _HUB
            start, end = (outer, inner) if party == giver else (inner, outer)
            is_trunk = self.kinds[party] != "household" or not ring.is_crowded
            yield Arrow(
                start,
                (start + end) / 2,
                end,
                self.scale.width(kwh),
                flow,
                f"{energy(kwh)} kWh · {price(per_kwh)}" if is_trunk else "",
                self._tip(giver, taker, kwh, per_kwh),
                is_faint=picked is not None,
            )

    def _hub(self, trades: pd.DataFrame) -> Markup:
        centre, radii = self._ring.centre, self._ring.radii * _HUB
        shared = trades[trades["flow"] == "shared"]
        words = ["Nothing", "is shared"]
        if kwh := shared["kwh"].sum():
            per_kwh = shared["kwh"] @ shared["price_per_kwh"] / kwh
            terms = f"at {price(per_kwh)}" if per_kwh else "for free"
            words = [f"{energy(kwh)} kWh", f"shared {terms}"]
        size = {"rx": radii.real - 2, "ry": radii.imag - 2}
        return element(
            "g",
            element("title", "The aggregator, which clears all offers"),
            element("ellipse", cx=centre.real, cy=centre.imag, class_="cw-hub", **size),
            mark("aggregator", centre - 22j, 28),
            text(words[0], centre + 11j, style="cw-name"),
            text(words[1], centre + 25j),
        )

    def _node(
        self,
        node: str,
        net_kwh: float | None,
        picked: str | None,
        standing: Standing,
        colours: Colouring | None,
    ) -> Markup:
        place, kind = self._ring.places[node], self.kinds[node]
        colour, state = "ink" if kind == "grid" else "muted", ""
        if net_kwh is not None and kind != "battery":
            state = "balanced"
            if abs(net_kwh) > _LEAST_KWH:
                colour = "surplus" if net_kwh > 0 else "deficit"
                sign = "+" if net_kwh > 0 else "\N{MINUS SIGN}"
                state = f"{sign}{energy(abs(net_kwh))} kWh"
        battery = self._batteries.get(node)
        soc = battery.soc if battery and battery.kwh else None
        if kind == "battery":
            state = "no capacity" if soc is None else f"{percent(soc)} full"
        tip = [f"{node} ({KINDS.get(kind, kind).lower()})", state]
        tip.append(loading.voltage(self.model, node))
        if kind != "battery" and soc is not None:
            tip.append(f"battery {percent(soc)} full")
        if standing.is_outside or standing.move:
            tip.append(membership(kind, standing))
        tip += ["with a vehicle"] * standing.has_vehicle
        tip += [f"with {asset}" for asset in standing.assets]
        if colours and net_kwh is not None:
            colour = colours.colours.get(node, "rule")
            tip.append(colours.words.get(node, ""))

        at = place.centre
        parts = [
            element("title", ", ".join(filter(None, tip))),
            element("circle", cx=at.real, cy=at.imag, r=0.72 * place.size)
            if kind != "junction"
            else "",
            mark(kind, at, place.size, colour, soc=soc, standing=standing),
        ]
        if place.is_named:
            parts += self._caption(node, state, place)
        elif place.room > _ROOM_FOR_A_NAME_PX and kind != "junction":
            beyond = complex(36 * place.outward.real, 21 * place.outward.imag + 3)
            parts.append(text(shortened(node, 8), at + beyond, style="cw-small"))
        return element(
            "g",
            *parts,
            class_="cw-node cw-picked" if node == picked else "cw-node",
            data_party=None if kind in ("junction", "aggregator") else node,
        )

    def _caption(self, node: str, state: str, place: Place) -> Iterator[Markup]:
        ring = self._ring
        name = shortened(node, int(np.clip(place.room / LETTER_PX, 10, 14)))
        # The width is that of any state, so that names stand still from step to step.
        half = LETTER_PX * max(len(name), 9 * bool(state)) / 2
        away = place.outward
        if ring.is_narrow:  # no margin at the sides: above or below
            away = -1j if away.imag < -0.1 else 1j
        reach = (0.66 if ring.is_narrow else 0.85) * place.size
        lean = away / max(abs(away.real), abs(away.imag))
        tall = 14 if state else 8
        at = place.centre + reach * away + complex(half * lean.real, tall * lean.imag)
        at = complex(np.clip(at.real, half, ring.width - half), at.imag)
        yield text(name, at + (-2j if state else 4j), style="cw-name")
        yield text(state, at + 11j)

    def _tip(self, giver: str, taker: str, kwh: float, per_kwh: float) -> str:
        currency = self.model.setup.currency
        terms = f"at {price(per_kwh)} {currency}/kWh" if per_kwh else "for free"
        return f"{giver} → {taker}: {energy(kwh)} kWh {terms}"


def _rows(trades: pd.DataFrame) -> Iterator[tuple[str, str, float, float, str]]:
    columns = ("giver", "taker", "kwh", "price_per_kwh", "flow")
    return zip(*(trades[column].tolist() for column in columns), strict=True)


def _edge(place: Place, facing: complex) -> complex:
    """Return where an arrow meets a node: at its mark, or on the line if set back."""
    clear = 0.68 * place.size if place.centre == place.tap else 3
    return place.tap + clear * towards(place.tap, facing)
