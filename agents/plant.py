"""A plant: a member that has no load, and belongs to others."""

from commonwatt.agents.attributes import Fixed
from commonwatt.agents.household import Member


class Plant(Member):
    """A generator without a load, whose owners bear its costs and get its income."""

    kind = "plant"
    owners = Fixed("_owners")

    @property
    def _owners(self) -> dict[str, float]:
        return self._membership.ledger.owners(self.name)
