"""The door to reinforcement learning, which needs the optional PettingZoo."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.simulate import checked

if TYPE_CHECKING:
    from commonwatt.runs.parallel_environment import CommunityEnv


def parallel_env(
    scenario: Scenario, members: Sequence[str] | None = None
) -> "CommunityEnv":
    """A PettingZoo parallel environment in which `members` make their own offers.

    By default they are all the households. The others keep their strategies.
    """
    try:
        from commonwatt.runs.parallel_environment import CommunityEnv
    except ModuleNotFoundError as error:
        remedy = (
            'install Commonwatt with the extra "learning": pip install ".[learning]"'
        )
        raise ModuleNotFoundError(f"{error}; {remedy}", name=error.name) from None
    return CommunityEnv(checked(scenario), members)
