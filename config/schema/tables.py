"""The keys and tables at the top of a scenario file."""

from typing import Annotated, Literal

from pydantic import Field

from commonwatt.config.document import FORMAT
from commonwatt.config.schema.account import AccountTable
from commonwatt.config.schema.agent import AggregatorTable
from commonwatt.config.schema.base import Name, Table
from commonwatt.config.schema.change import Change
from commonwatt.config.schema.chart import ChartTable
from commonwatt.config.schema.feeder import Feeder
from commonwatt.config.schema.finance import Finance
from commonwatt.config.schema.members import (
    CommunityBattery,
    HouseholdTable,
    PlantTable,
    TertiaryTable,
)
from commonwatt.config.schema.settings import (
    GridTable,
    Output,
    Site,
)
from commonwatt.config.schema.sharing import Sharing
from commonwatt.config.schema.sizing import Sizing
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.schema.time import Time
from commonwatt.config.schema.uncertainty import Uncertainty


class ScenarioTables(Table):
    """What a scenario file states, before any participant is made from it."""

    format: int = FORMAT
    name: Name
    description: str = ""
    currency: Name = "EUR"
    language: Literal["en", "es", "pt", "it"] = "en"  # of the report and statements
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    behaviour_seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    scheme: str | None = None
    time: Time
    site: Site = Site()
    tariff: Tariff = Tariff()
    baseline_tariff: Tariff | None = None
    alone_tariff: Tariff | None = None
    sharing: Sharing = Sharing()
    aggregator: AggregatorTable = AggregatorTable()
    household: list[HouseholdTable] = []
    plant: list[PlantTable] = []
    battery: list[CommunityBattery] = []
    tertiary: list[TertiaryTable] = []
    account: AccountTable | None = None
    change: Change = Change()
    feeder: Feeder = Feeder()
    grid: GridTable = GridTable()
    finance: Finance = Finance()
    sizing: Sizing = Sizing()
    uncertainty: Uncertainty = Uncertainty()
    output: Output = Output()
    chart: list[ChartTable] = []

    @property
    def seed_of_behaviour(self) -> int:
        """The seed of what agents, strategies and rules draw. It defaults to `seed`."""
        return self.seed if self.behaviour_seed is None else self.behaviour_seed
