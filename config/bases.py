"""The three bills of a member, and the tariff that it has on each."""

from collections.abc import Hashable
from typing import Literal, get_args

from commonwatt.config.errors import InputError
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.conditions import Facts
from commonwatt.config.schema.equipment import Pv
from commonwatt.config.schema.members import MemberTable
from commonwatt.config.schema.tables import ScenarioTables
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.situation import USUAL_CONTRACT_UP_TO_KW, Situation
from commonwatt.config.tariff_layers import (
    cases_that_apply,
    check_complete,
    check_needs,
    combine,
    for_a_plant,
    tariff_preset,
)

# The three bills: in the community, as things are today, and with own equipment only.
Counterfactual = Literal["community", "baseline", "alone"]
BASES: tuple[Counterfactual, ...] = get_args(Counterfactual)

# A plant or battery that does not exist in a counterfactual pays no fees in it.
_NO_CONTRACT = Tariff(buy=0.0)
# Today a member's whole load is served, unless its baseline_tariff says otherwise.
_ON_THE_GRID = Tariff.model_construct(connected=True, import_limit_kw=None)
_CONTRACT_FROM_LOAD = (
    f"Where contracted_kw is left out and the load exceeds {USUAL_CONTRACT_UP_TO_KW} "
    "kW, it is the highest hourly load."
)


class Tariffs:
    """The builder of members' tariffs. Equal tariffs share one object and its
    prices.
    """

    def __init__(self, scenario: ScenarioTables, situation: Situation) -> None:
        self._scenario, self._situation = scenario, situation
        self.notes: dict[str, None] = {}  # of the presets' cases that apply, each once
        # The members that state no contract, and whose preset has a usual one.
        self.without_contract: set[str] = set()
        self._combined: dict[Hashable, Tariff] = {}

    def of(self, entry: MemberTable) -> dict[Counterfactual, Tariff]:
        tariffs = {
            counterfactual: self._on(counterfactual, entry) for counterfactual in BASES
        }
        if not (
            getattr(entry, "member", True) or self._scenario.sharing.sell_to_buyers
        ):
            tariffs["community"] = tariffs["alone"]  # it has no part in the community
        if entry.kind == "battery":
            tariffs["baseline"] = tariffs["alone"] = _NO_CONTRACT
        if entry.kind == "plant" and not _sources(entry, today=True):
            tariffs["baseline"] = _NO_CONTRACT
        return tariffs

    def of_one_meter(self) -> Tariff | None:
        own = self._scenario.sharing.one_meter
        if own is None or not self._scenario.sharing.traits.shares:
            return None
        layers = {"tariff": self._scenario.tariff, "sharing.one_meter": own}
        facts = self._situation.community
        tariff = self._combine(layers, facts, consumes=True, exports=True)
        if tariff.sell_all:
            problem = (
                "nets the imports and exports of all members behind it, "
                "so it cannot go with sell_all"
            )
            raise InputError(problem, "Keep only one.", place="sharing.one_meter")
        return tariff

    def _on(self, counterfactual: Counterfactual, entry: MemberTable) -> Tariff:
        scenario, place = self._scenario, f"{entry.kind}.{entry.name}"
        key = "tariff" if counterfactual == "community" else f"{counterfactual}_tariff"
        layers = {
            "tariff": scenario.tariff,
            key: getattr(scenario, key),
            f"{place}.tariff": entry.tariff,
            f"{place}.{key}": getattr(entry, key),
        }
        stated = {at: layer for at, layer in layers.items() if layer is not None}
        is_cut_off = any(
            not layer.connected or layer.import_limit_kw is not None
            for at, layer in stated.items()
            if not at.endswith("baseline_tariff")
        )
        if counterfactual == "baseline" and is_cut_off:
            # This layer overrides the general tariffs, and the baseline's own override
            # it.
            today = {at: stated.pop(at) for at in [*stated] if at.endswith(key)}
            stated |= {"today": _ON_THE_GRID} | today
        stated |= self._contract_for_the_load(entry, stated)
        generates = _sources(entry, today=counterfactual == "baseline")
        sharing = scenario.sharing
        is_credited = sharing.members_keep_unused
        return self._combine(
            stated,
            self._situation.of_member(
                entry,
                shares=counterfactual == "community" and sharing.traits.shares,
                today=counterfactual == "baseline",
            ),
            consumes=entry.kind in ("household", "tertiary"),
            exports=bool(generates or getattr(entry, "meter", None))
            or (
                is_credited
                and counterfactual == "community"
                and getattr(entry, "member", True)
            ),
        )

    def _contract_for_the_load(
        self, entry: MemberTable, stated: dict[str, Tariff]
    ) -> dict[str, Tariff]:
        """Return a layer that replaces a preset's usual contract for a large load."""
        presets = [layer.preset for layer in stated.values() if layer.preset]
        is_stated = any(layer.contracted_kw is not None for layer in stated.values())
        if is_stated or not (presets and tariff_preset(presets[-1]).contracted_kw):
            return {}
        self.without_contract.update(entry.names)
        if not (needed_kw := self._situation.contract_needed_kw(entry)):
            return {}
        self.notes[_CONTRACT_FROM_LOAD] = None
        # As the member's own layer, so that an error about it names the member.
        own = (entry.tariff or Tariff()).model_copy(update={"contracted_kw": needed_kw})
        return {f"{entry.kind}.{entry.name}.tariff": own}

    def _combine(
        self, layers: dict[str, Tariff], facts: Facts, *, consumes: bool, exports: bool
    ) -> Tariff:
        presets = [layer.preset for layer in layers.values() if layer.preset]
        cases = cases_that_apply([*layers.values()], facts)
        identity = (
            consumes or not presets,
            *map(id, cases),
            *(
                layer.model_dump_json(exclude_unset=True) if "." in at else at
                for at, layer in layers.items()
            ),
        )
        try:
            if identity not in self._combined:
                whole = combine([*layers.values()], cases)
                if (
                    presets
                    and not consumes
                    and tariff_preset(presets[-1]).consumers_only
                ):
                    whole = for_a_plant(
                        whole, [own for at, own in layers.items() if "." in at]
                    )
                else:
                    check_needs(cases, [*layers.values()])
                    notes = (c.note for c in cases if c.note and not c.needs)
                    self.notes |= dict.fromkeys(notes)
                self._combined[identity] = whole
            check_complete(self._combined[identity], exports=exports)
        except InputError as error:
            key = error.place.partition(".")[0]
            stating = [at for at, layer in layers.items() if layer.states(key)]
            raise error.at(None, (stating or [*layers])[-1]) from None
        return self._combined[identity]


def _sources(entry: MemberTable, *, today: bool) -> bool:
    """Return whether the entry has PV or an asset, `today` or once all is built."""
    sources: list[Pv | AssetTable] = [*entry.arrays, *entry.all_assets.values()]
    return any(own.existing or not today for own in sources)
