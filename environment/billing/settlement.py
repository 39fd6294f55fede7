"""The settlement, which records a window's flows in the meters and the ledger."""

import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.contracts import Connection
from commonwatt.environment.billing.incentives.payments import Energy
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.billing.origins import Origins
from commonwatt.environment.clock import Window
from commonwatt.environment.compiled import kernel
from commonwatt.environment.feeder.curtailment import Curtailment
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.own_use import WORKING_ENTRIES, OwnUse
from commonwatt.environment.sums import add_in_order, over_members

_NO_IMPORT_KWH = 1e-9


class Settlement:
    """The step that records each window in the meters and the ledger."""

    def __init__(
        self, inputs: Inputs, ledger: Ledger, curtailment: Curtailment | None
    ) -> None:
        self._ledger, self._inside = ledger, inputs.participants.inside
        self._is_inside = np.arange(len(inputs.participants.members)) < self._inside
        self._is_virtual = inputs.scenario.sharing.virtual
        self._step_h = inputs.clock.timeline.step_h
        self.origins = Origins(inputs)
        self._curtailment = curtailment

    def without_community(
        self, counterfactual: Counterfactual, window: Window, own: OwnUse
    ) -> Connection:
        """Record the meter readings of this counterfactual, and return what passes."""
        connection, kwh = self._readings(counterfactual, own)
        self._ledger.meters[counterfactual].record(window, kwh)
        return connection

    def alone(self, alone: OwnUse, own: OwnUse, clearing: Clearing) -> dict[str, Array]:
        """Read the meters of members on their own, and return the ledger's entries.

        For those outside the community this is the real bill, of the real flows.
        """
        meters, entries = self._ledger.meters["alone"], clearing.entries
        connection, kwh = self._readings("alone", alone)
        unserved_kwh = connection.unserved_kwh
        if (outside := clearing.needs.context.outside) is not None:
            real = {way: entries[f"grid_{way}_kwh"] for way in ("import", "export")}
            real |= _on_site(own, meters.contracts.measures)
            kwh = {name: np.where(outside, real[name], kwh[name]) for name in kwh}
            if unserved_kwh is not None:
                real_kwh = entries.get("unserved_kwh", 0.0)
                unserved_kwh = np.where(outside, real_kwh, unserved_kwh)
        meters.record(clearing.window, kwh)
        costs = {}
        if (cost := alone.entries.get("running_cost")) is not None:
            if outside is not None:
                cost = np.where(outside, entries["running_cost"], cost)
            costs["alone_running_cost"] = cost
        if (missed_kwh := alone.entries.get("missed_kwh")) is not None:
            unserved_kwh = _plus(missed_kwh, unserved_kwh)
        if unserved_kwh is not None:
            buy_per_kwh = clearing.needs.grid.buy_per_kwh
            costs["alone_unserved_cost"] = unserved_kwh * buy_per_kwh
        return costs

    def _readings(
        self, counterfactual: Counterfactual, own: OwnUse
    ) -> tuple[Connection, dict[str, Array]]:
        contracts, kwh = self._ledger.meters[counterfactual].contracts, own.at_meter()
        connection = contracts.connect(kwh["import"], kwh["export"])
        if self._curtailment:
            connection = self._curtailment.without_community(connection, own)
        passed = {"import": connection.import_kwh, "export": connection.export_kwh}
        return connection, passed | _on_site(own, contracts.measures)

    def as_a_customer(self, window: Window, load_kwh: Array) -> Array:
        """Read the baseline meters if nobody has equipment, and return the imports."""
        meters = self._ledger.meters["baseline"]
        import_kwh = meters.contracts.connect(load_kwh, load_kwh).import_kwh
        meters.record(window, {"import": import_kwh})
        return import_kwh

    def in_community(
        self, own: OwnUse, clearing: Clearing, entries: dict[str, Array]
    ) -> None:
        """Read the real meters, and book the window's `entries` with their readings."""
        ledger, window = self._ledger, clearing.window
        meters = ledger.meters["community"]
        billed = {
            "import": entries["grid_import_kwh"],
            "export": entries["grid_export_kwh"],
        }
        if "credited_kwh" in entries:
            billed["shared"] = entries["credited_kwh"]
        if self._is_virtual and "shared" in billed:
            # The scheme pays for sharing, but meters are billed as if there were none.
            billed["import"] = billed["import"] + billed["shared"] * self._is_inside
            billed["export"] = billed["export"] + entries["shared_out_kwh"]
        billed |= _on_site(own, meters.contracts.measures)
        meters.record(window, billed)
        if ledger.one_meter:
            behind = clearing.needs.context.takes_part
            common = {
                measure: self._sum(kwh * behind)[:, None]
                for measure, kwh in billed.items()
            }
            ledger.one_meter.record(window, common)

        at_meter = own.at_meter()
        import_kwh = _passing(
            at_meter["import"], entries.get("overflow_kwh"), entries.get("unserved_kwh")
        )
        export_kwh = _passing(
            at_meter["export"],
            entries.get("made_to_order_kwh"),
            entries.get("curtailed_kwh"),
        )
        self._credit_the_account(clearing, export_kwh)
        entries = _with_missed_needs(entries) | self.origins.trace(clearing)
        entries["metered_import_kwh"] = import_kwh
        entries["metered_export_kwh"] = export_kwh
        missing_kwh = _plus(
            entries["grid_import_kwh"], entries.get("grid_served_less_import_kwh")
        )
        if "unserved_kwh" in entries:
            missing_kwh = missing_kwh + entries["unserved_kwh"]
            entries["unserved_cost"] = (
                entries["unserved_kwh"] * clearing.needs.grid.buy_per_kwh
            )
        entries["self_sufficient_h"] = _self_sufficient_h(missing_kwh, self._step_h)
        together_h = _self_sufficient_h(self._sum(missing_kwh)[:, None], self._step_h)
        add_in_order(together_h, ledger.self_sufficient_h[window.month])
        ledger.book(window, entries, dict(clearing.market or {}))
        ledger.warnings |= {deal.trades.warning for deal in clearing.deals} - {""}

    def _credit_the_account(self, clearing: Clearing, exported_kwh: Array) -> None:
        account, entries, window = (
            self._ledger.account,
            clearing.entries,
            clearing.window,
        )
        storage_sales = None
        if self._is_virtual and "community_stored_kwh" in entries:
            # What a community battery gives is an injection too, and it has no bill.
            released_kwh = self._sum(entries["credited_kwh"] - entries["shared_in_kwh"])
            level = self._ledger.meters["community"].contracts.sell_level[window.year]
            sell_per_kwh = clearing.needs.context.mean_prices[1][window.rows] * level
            storage_sales = np.maximum(released_kwh, 0) * sell_per_kwh
            if "storage_received" in entries:
                storage_sales -= self._sum(entries["storage_received"])
        if not (account.terms.incentives or storage_sales is not None):
            return

        outside = clearing.needs.context.outside

        def total(*columns: str) -> Array:
            parts = [entries[column] for column in columns if column in entries]
            if outside is not None:
                parts = [kwh * ~outside for kwh in parts]
            return sum(map(self._sum, parts), np.zeros(len(window)))

        if storage_sales is not None:
            account.record_storage_sales(window, storage_sales)
        generated_kwh, shared_kwh = total("generation_kwh"), total("credited_kwh")
        sent_kwh = total("grid_export_kwh", "sold_kwh")
        used_kwh = entries.get("credited_kwh", np.zeros_like(exported_kwh))
        if outside is not None:
            exported_kwh = exported_kwh * ~outside
        energy = Energy(
            shared=shared_kwh,
            kept=generated_kwh - sent_kwh - total("curtailed_kwh"),
            generation=generated_kwh,
            injected=sent_kwh + shared_kwh,
            released=np.maximum(shared_kwh - total("shared_in_kwh"), 0),
            exported_by_member=exported_kwh,
            used_by_member=used_kwh,
        )
        contracts = self._ledger.meters["community"].contracts
        account.incentives.record(window, energy, contracts.sell_level[window.year])

    def _sum(self, amounts: Array) -> Array:
        return over_members(amounts, self._inside)


def _with_missed_needs(entries: dict[str, Array]) -> dict[str, Array]:
    """Return the ledger's columns, counting the devices' missed needs as
    unserved load.
    """
    booked = {name: kwh for name, kwh in entries.items() if name not in WORKING_ENTRIES}
    if (missed_kwh := entries.get("missed_kwh")) is not None:
        booked["load_kwh"] = entries["load_kwh"] + missed_kwh
        booked["unserved_kwh"] = _plus(missed_kwh, entries.get("unserved_kwh"))
    return booked


def _plus(kwh: Array, more_kwh: Array | None) -> Array:
    return kwh if more_kwh is None else kwh + more_kwh


def _passing(kwh: Array, more_kwh: Array | None, cut_kwh: Array | None) -> Array:
    kwh = _plus(kwh, more_kwh)
    return kwh if cut_kwh is None else np.maximum(kwh - cut_kwh, 0)


def _on_site(own: OwnUse, measures: set[str]) -> dict[str, Array]:
    """Return the measures of own generation, if any tariff charges on them."""
    if not measures & {"generation", "self_consumed"}:
        return {}
    generation_kwh = own.entries["generation_kwh"]
    used_kwh = np.maximum(generation_kwh - own.at_meter()["export"], 0)
    return {"generation": generation_kwh, "self_consumed": used_kwh}


@kernel
def _self_sufficient_h(missing_kwh: Array, step_h: float) -> Array:
    hours = np.empty(missing_kwh.shape)
    for cell in range(hours.size):
        hours.flat[cell] = step_h if missing_kwh.flat[cell] < _NO_IMPORT_KWH else 0.0
    return hours
