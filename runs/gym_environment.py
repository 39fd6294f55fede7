"""A Gymnasium environment: the parallel environment, seen by its only learner."""

from typing import Any, ClassVar

import gymnasium
import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.runs.model import Community
from commonwatt.runs.parallel_environment import CommunityEnv


class LearnerEnv(gymnasium.Env):
    """A community in which one learner acts. `observed` names what it observes."""

    metadata: ClassVar = {"render_modes": []}  # type: ignore[misc]

    def __init__(self, parallel: CommunityEnv) -> None:
        if len(parallel.possible_agents) != 1:
            problem = f"stands for {len(parallel.possible_agents)} members"
            raise InputError(problem, "Name one, or use parallel_env.", place="name")
        self._parallel, (self._name,) = parallel, parallel.possible_agents
        self.observed = parallel.observed
        self.action_space = parallel.action_space(self._name)
        self.observation_space = parallel.observation_space(self._name)

    @property
    def model(self) -> Community:
        """The model of the present episode."""
        return self._parallel.model

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self._parallel.reset(seed, options)
        return observations[self._name], infos[self._name]

    def step(self, action: Any) -> Any:
        by_name = self._parallel.step({self._name: action})
        return tuple(part[self._name] for part in by_name)
