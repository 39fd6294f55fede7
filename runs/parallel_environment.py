"""A PettingZoo environment, in which outside learners step the model."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from commonwatt.agents.strategies.steered import Steered
from commonwatt.config.errors import InputError
from commonwatt.config.participants import names_by_key
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.model import Community
from commonwatt.runs.results.columns import joining_gain

OBSERVED = (
    *("surplus_kwh", "deficit_kwh", "buy_per_kwh", "sell_per_kwh", "soc"),
    *("sin_of_day", "cos_of_day", "last_price_per_kwh", "had_price"),
)


class CommunityEnv(ParallelEnv):
    """A community in which outside learners decide some members' offers.

    An action is a margin from 0 to 1, and the share of the forecast to offer. The
    reward is what the interval gained the member over being alone with the grid, so an
    episode's rewards add up to its `joining_gain`.
    """

    metadata: ClassVar = {"name": "commonwatt_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Scenario, members: Sequence[str] | None) -> None:
        participants = participants_of(scenario)
        if members is None:
            members = [m.name for m in participants.members if m.kind == "household"]
        may_act = [
            member for member in participants.members if member.kind != "battery"
        ]
        asked = [members] if isinstance(members, str) else members
        named = names_by_key(dict.fromkeys(asked), may_act, "members")
        members = [name for names in named.values() for name in names]
        self.possible_agents = list(dict.fromkeys(members))
        self.agents: list[str] = []
        self._columns = [participants.column[name] for name in self.possible_agents]
        self._scenario, self._cache, self._next_seed = (
            scenario,
            InputCache(),
            scenario.seed,
        )
        most = np.array([1, 2], dtype=np.float32)
        self.action_spaces = {name: Box(0 * most, most) for name in members}
        self.observation_spaces = {
            n: Box(-np.inf, np.inf, (len(OBSERVED),)) for n in members
        }

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict, dict]:
        """Start an episode with `seed`, or else with the last episode's seed plus 1."""
        seed = self._next_seed if seed is None else seed
        self._scenario, self._next_seed = (
            self._scenario.with_changes({"seed": seed}),
            seed + 1,
        )
        self.model = Community(prepare(self._scenario, self._cache))
        self._gain_so_far = np.zeros(len(participants_of(self._scenario).members))
        membership = self.model.membership
        self._steered = Steered(membership.context)
        membership.strategies.hand_over(self._columns, self._steered)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise RuntimeError("The episode is over or has not begun: call reset().")
        for name, column in zip(self.agents, self._columns, strict=True):
            self._steered.actions[:, column] = self._checked(name, actions.get(name))
        self.model.step()

        names, is_over = self.agents, not self.model.running
        rewards = dict(zip(names, self._gains()[self._columns].tolist(), strict=True))
        observations = self._observations()
        self.agents = [] if is_over else names
        # The run's end is a time limit, and nothing that the members brought about.
        ended, cut_short = dict.fromkeys(names, False), dict.fromkeys(names, is_over)
        return observations, rewards, ended, cut_short, {name: {} for name in names}

    def _checked(self, name: str, action: Any) -> Array:
        """Return the action clipped to its space, which a Gaussian policy may leave."""
        try:
            values = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != (2,) or not np.isfinite(values).all():
            remedy = "Give every agent two finite numbers: its margin and its share."
            raise InputError(f'The action of "{name}" is {action!r}', remedy)
        return values.clip(0, self.action_spaces[name].high)

    def _observations(self) -> dict[str, np.ndarray]:
        """Return observations of the next interval, or of the last one at the end."""
        model = self.model
        membership, clock = model.membership, model.inputs.clock
        window = clock.window(
            min(model.interval, clock.intervals - clock.settlement_steps), 1
        )
        forecast, _ = membership.preview(window)
        bank = membership.batteries
        time = clock.timeline.times[window.rows.start]
        angle = 2 * np.pi * (time.hour + time.minute / 60) / 24
        last = membership.knowledge.last_interval
        price = last.price_per_kwh if last else np.nan
        columns = np.broadcast_arrays(
            *(
                now[0]
                for now in (forecast.surplus_kwh, forecast.deficit_kwh, *forecast.grid)
            ),
            fraction(bank.stored_kwh, of=bank.kwh) if bank else 0.0,
            *(np.sin(angle), np.cos(angle), np.nan_to_num(price), not np.isnan(price)),
        )
        table = np.stack(columns, axis=1).astype(np.float32)
        return dict(zip(self.possible_agents, table[self._columns], strict=True))

    def _gains(self) -> Array:
        """Return what the last interval added to each member's gain from joining."""
        ledger, before = self.model.ledger, self._gain_so_far
        self._gain_so_far = joining_gain(ledger.by_period).sum(axis=0)
        return self._gain_so_far - before
