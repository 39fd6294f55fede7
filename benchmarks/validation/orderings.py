"""The kinds of ranking that papers state, each with our evidence in words."""

from collections.abc import Callable, Iterable
from itertools import pairwise

from .study import Finding, Trial


def chains(member: str, quantity: str, *claims: str) -> Callable[[Trial], Finding]:
    """Claims such as "A > B > 0", whose terms are variants or zero."""

    def find(trial: Trial) -> Finding:
        terms = [claim.split(" > ") for claim in claims]
        figures = {
            name: 0.0 if name == "0" else trial.figure(name, member, quantity)
            for chain in terms
            for name in chain
        }
        ranked = sorted(figures, key=lambda name: -figures[name])
        holds = all(figures[a] > figures[b] for t in terms for a, b in pairwise(t))
        return Finding(" > ".join(ranked), holds)

    return find


def for_each(
    members: Iterable[str], claim: Callable[[Trial, str], bool]
) -> Callable[[Trial], Finding]:
    def find(trial: Trial) -> Finding:
        failing = [member for member in members if not claim(trial, member)]
        evidence = f"not for {', '.join(failing)}" if failing else "true of each"
        return Finding(evidence, not failing)

    return find
