"""The entry point for reinforcement learning, which needs the optional PettingZoo."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.simulate import checked

if TYPE_CHECKING:
    from commonwatt.runs.parallel_environment import CommunityEnv


def parallel_env(
    scenario: Scenario, members: Sequence[str] | None = None
) -> "CommunityEnv":
    """Return a PettingZoo parallel environment in which learners make the offers.

    Args:
        scenario: The community to simulate.
        members: The names of the members whose offers the learners make. The default is
            all households. The others keep their strategies.
    """
    try:
        from commonwatt.runs.parallel_environment import CommunityEnv
    except ModuleNotFoundError as error:
        remedy = (
            'install Commonwatt with the extra "learning": pip install ".[learning]"'
        )
        raise ModuleNotFoundError(f"{error}; {remedy}", name=error.name) from None
    return CommunityEnv(checked(scenario), members)
