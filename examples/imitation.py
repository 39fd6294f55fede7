"""Each night, every home copies the strategy of its best-off neighbour in a network."""

import networkx as nx

import commonwatt

NAMES = [f"flat-{number}" for number in range(1, 21)]
NETWORK = nx.watts_strogatz_graph(len(NAMES), k=4, p=0.2, seed=1)
NETWORK = nx.relabel_nodes(NETWORK, dict(enumerate(NAMES)))
HOMES = {"name": "flat", "count": len(NAMES), "agent": "imitator", "pv": {"kwp": 1.5}}
HOMES["load"] = {"annual_kwh": 3500}
HOMES["strategy"] = {"choice": ["truthful", "free_rider"]}


@commonwatt.agent("imitator")
class Imitator(commonwatt.Household):
    def step(self) -> None:
        if self.view.time.hour == 0 and self.model.interval > 0:
            homes = [self, *map(self.model.agent, NETWORK[self.name])]
            self.strategy = max(homes, key=lambda home: home.gain_today).played
            self.gain_before = self.alone_bill - self.bill

    def settle(self) -> None:
        # Neighbours read this record, so it does not matter who decides first.
        self.gain_today = self.alone_bill - self.bill - getattr(self, "gain_before", 0)
        self.played = self.strategy


if __name__ == "__main__":
    for price in (0.0, 0.2):
        changes = {"household": [HOMES], "plant": [], "battery": [], "tertiary": []}
        changes |= {"time.start": "2026-06-01", "sharing.price": price}
        model = commonwatt.Community(commonwatt.load("street", changes=changes))
        for day in (1, 2, 7, 14):
            model.advance_to(f"2026-06-{day:02}T12:00")
            count = sum(model.agent(name).strategy == "free_rider" for name in NAMES)
            print(f"At {price:.2f} a kWh, {count} of 20 homes ride free on day {day}.")
