"""Who has given to whom: a table of figures, or a heat map where they would not fit."""

import base64
import io
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.image import imsave

from commonwatt.config.participants import Participants
from commonwatt.environment.arrays import Array, fraction
from commonwatt.runs.views.browser.exchange import Exchange
from commonwatt.runs.views.browser.svg import drawing, element, line, shortened, text
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.report.wording import energy

MOST_TABULATED = 20
_LEAST_KWH = 1e-9
_SIDE_PX, _LEFT_PX, _TOP_PX = 400, 84, 20
_SHADES = LinearSegmentedColormap.from_list(
    "shared", [COLOURS["paper"], COLOURS["shared"], COLOURS["ink"]]
)


def matrix(
    exchange: Exchange, participants: Participants, picked: str | None
) -> dict[str, Any]:
    # The grid is last. It is left out of the shading, where it would outweigh the rest.
    local_kwh = exchange.kwh[:-1, :-1]
    if len(exchange.parties) <= MOST_TABULATED:
        return _table(exchange, np.pad(_shade(local_kwh, local_kwh.max()), (0, 1)))
    if not (local_kwh > _LEAST_KWH).any():
        return {"takers": [], "rows": []}
    # A plant's few large cells would leave all the others white.
    given_kwh = local_kwh[local_kwh > _LEAST_KWH]
    most_kwh = float(np.quantile(given_kwh, 0.97))
    shade = _shade(local_kwh, most_kwh)
    groups = {member.name: member.group for member in participants.members}
    labels = [groups.get(name, name) for name in exchange.parties[:-1]]
    svg = _heat_map(shade, labels, exchange.position.get(picked or ""))
    return {"svg": svg, "most": energy(most_kwh)}


def partners(exchange: Exchange, name: str, most: int) -> dict[str, list[list[str]]]:
    """Return the parties to whom `name` gave most, and from whom it took most."""

    def largest(kwh: Array) -> list[list[str]]:
        order = np.argsort(-kwh, kind="stable")[:most]
        return [[exchange.parties[i], energy(kwh[i])] for i in order if kwh[i] > 0.005]

    own = exchange.position[name]
    return {"gave": largest(exchange.kwh[own]), "took": largest(exchange.kwh[:, own])}


def _shade(kwh: Array, most_kwh: float) -> Array:
    return np.sqrt(np.clip(fraction(kwh, of=np.array(most_kwh)), 0, 1))


def _table(exchange: Exchange, shade: Array) -> dict[str, Any]:
    kwh, names = exchange.kwh, exchange.parties
    givers = np.flatnonzero(kwh.sum(axis=1) > _LEAST_KWH).tolist()
    takers = np.flatnonzero(kwh.sum(axis=0) > _LEAST_KWH).tolist()

    def cell(giver: int, taker: int) -> dict[str, Any]:
        amount = kwh[giver, taker]
        figure = energy(amount) if amount > _LEAST_KWH else ""
        return {"figure": figure, "shade": round(float(shade[giver, taker]), 2)}

    return {
        "takers": [names[taker] for taker in takers],
        "rows": [
            {"giver": names[giver], "cells": [cell(giver, taker) for taker in takers]}
            for giver in givers
        ],
    }


def _heat_map(shade: Array, labels: list[str], picked: int | None) -> str:
    png = io.BytesIO()
    imsave(png, _SHADES(shade, bytes=True), pil_kwargs={"compress_level": 1})
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    corner, cell = complex(_LEFT_PX, _TOP_PX), _SIDE_PX / len(labels)
    square = {"x": _LEFT_PX, "y": _TOP_PX, "width": _SIDE_PX, "height": _SIDE_PX}
    parts = [
        element("image", href=source, **square),
        element("rect", fill="none", stroke=COLOURS["grid"], **square),
    ]
    reached = 0.0
    for label, members in groupby(labels):
        length = cell * len(list(members))
        middle, reached = reached + length / 2, reached + length
        if length >= 11:
            parts.append(
                text(shortened(label, 12), corner - 6 + 1j * (middle + 4), "end")
            )
        if length >= 36:
            parts.append(text(shortened(label, int(length / 7)), corner + middle - 7j))
            for way in (1, 1j):  # a line across and a line down, where the entry ends
                start = corner + reached * way
                parts.append(line(start, start + _SIDE_PX * 1j / way, colour="grid"))
    if picked is not None and picked < len(labels):
        for way in (1, 1j):
            start = corner + (picked + 0.5) * cell * way
            end = start + _SIDE_PX * 1j / way
            parts.append(line(start, end, colour="surplus", width=cell, opacity=0.45))
    width, height = _LEFT_PX + _SIDE_PX + 1, _TOP_PX + _SIDE_PX + 1
    return drawing(width, height, "Who has given to whom", parts)
