"""The job in plain Mesa: each agent steps, and is reported on, in each hour."""

import sys
from pathlib import Path

import mesa
import numpy as np

from .job import BUY_PER_KWH, EFFICIENCY, KW, KWH, SELL_PER_KWH, report

REPORTED = ("stored", "given", "taken", "imported", "exported", "bill")


class Home(mesa.Agent):
    def __init__(self, model: "Street", load: list[float], pv: list[float]) -> None:
        super().__init__(model)
        self.load, self.pv = load, pv
        self.stored = self.bill = self.import_so_far = 0.0

    def serve_itself(self, hour: int) -> None:
        net = self.pv[hour] - self.load[hour]
        if net > 0:
            charge = min(net, KW, (KWH - self.stored) / EFFICIENCY)
            self.stored += charge * EFFICIENCY
            self.surplus, self.deficit = net - charge, 0.0
        else:
            discharge = min(-net, KW, self.stored * EFFICIENCY)
            self.stored -= discharge / EFFICIENCY
            self.surplus, self.deficit = 0.0, -net - discharge
        self.offered = self.surplus

    def settle(self, gives: float, takes: float) -> None:
        self.given, self.taken = self.offered * gives, self.deficit * takes
        self.imported = self.deficit - self.taken
        self.exported = self.surplus - self.given
        self.bill += self.imported * BUY_PER_KWH - self.exported * SELL_PER_KWH
        self.import_so_far += self.imported


class Street(mesa.Model):
    def __init__(
        self, loads: list[list[float]], pvs: list[list[float]], kind: type[Home] = Home
    ) -> None:
        super().__init__()
        for load, pv in zip(loads, pvs, strict=True):
            kind(self, load, pv)
        self.datacollector = mesa.DataCollector(
            agent_reporters={name: name for name in REPORTED}
        )

    def step(self) -> None:
        self.agents.do("serve_itself", self.steps - 1)
        supply = sum(home.offered for home in self.agents)
        demand = sum(home.deficit for home in self.agents)
        shared = min(supply, demand)
        gives, takes = (shared / supply, shared / demand) if shared > 0 else (0.0, 0.0)
        self.agents.do("settle", gives, takes)
        self.datacollector.collect(self)


def main(folder: Path) -> None:
    loads, pvs = (np.load(folder / f"{name}.npy").T.tolist() for name in ("load", "pv"))

    def work() -> dict[str, list[float]]:
        street = Street(loads, pvs)
        for _ in loads[0]:
            street.step()
        homes = street.agents
        totals = {"import_kwh": homes.get("import_so_far"), "bill": homes.get("bill")}
        vars(street).clear()  # Mesa 3.3 would keep it, and the next round's peak grow
        return totals

    report(work)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
