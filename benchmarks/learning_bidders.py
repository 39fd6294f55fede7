"""A year of bidders in a uniform auction, cleared hour by hour, beside truthful ones.

Usage: python benchmarks/learning_bidders.py
"""

import time

import commonwatt

STRATEGIES = ["truthful", "zip", "roth_erev", {"choice": ["zip", "roth_erev"]}]


def street(count: int, strategy: object) -> commonwatt.Scenario:
    home = {
        "name": "home",
        "count": count,
        "load": {"annual_kwh": 3000},
        "pv": {"choice": [{}, {"kwp": 3}]},
        "strategy": strategy,
    }
    others = {kind: [] for kind in ("plant", "battery", "tertiary")}
    market = {"sharing.rule": "uniform_auction", "time.years": 1, "output.flows": False}
    return commonwatt.load("street", changes={"household": [home], **others, **market})


def seconds_stepping(scenario: commonwatt.Scenario) -> float:
    """From the end of the first step, which loads the compiled code, to the last."""
    marks: list[float] = []
    commonwatt.run(scenario, progress=lambda _: marks.append(time.process_time()))
    return (marks[-1] - marks[0]) * len(marks) / (len(marks) - 1)


def main() -> None:
    print("| Members | Strategy | Seconds | Times truthful |\n|---|---|---|---|")
    for count in (100, 1000):
        seconds = [seconds_stepping(street(count, one)) for one in STRATEGIES]
        for strategy, own in zip(STRATEGIES, seconds, strict=True):
            name = strategy if isinstance(strategy, str) else "half of each"
            print(f"| {count:,} | {name} | {own:.2f} | {own / seconds[0]:.1f} |")


if __name__ == "__main__":
    main()
