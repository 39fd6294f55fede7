"""Which runs a sweep makes: every point of a grid, with every draw of a sample."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import nest
from commonwatt.config.schema.base import Number
from commonwatt.config.validation import plain, validate_value
from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.sweeps.values import check_runs

# These keys only repeat a run with other random inputs, so indices use their mean.
REPEATS = ("seed", "behaviour_seed", "site.weather_years")
# Tables that change no figure of a run, and what to do with them instead.
_UNREAD = {
    "sizing": "Run commonwatt size for each value, with --set, or sweep the sizes "
    "themselves, such as pv.kwp or a battery's kwh.",
    "uncertainty": "Run commonwatt uncertainty for each value, with --set, or draw "
    "the uncertain keys themselves, with --sample or --seeds.",
    "chart": "Charts are drawn by commonwatt run: leave the key out.",
    "output": "A sweep keeps only totals: use commonwatt run with --set.",
}
_MOST_NAMED = 3

Count = Annotated[int, Field(ge=1)]
_Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Design:
    """The runs of a sweep, numbered from 0, and the values of the keys in each.

    The grid's last key changes faster than its first, and the draws change fastest.
    Every point of the grid gets the same draws.
    """

    def __init__(
        self,
        grid: Mapping[str, Any],
        sample: Mapping[str, Any],
        *,
        random: int | None = None,
        sobol: int | None = None,
        sample_seed: int | None = None,
    ) -> None:
        self.grid = {key: _listed(key, values) for key, values in grid.items()}
        self.sample = {key: _span(key, values) for key, values in sample.items()}
        self.keys = [*self.grid, *self.sample]
        self.method = "grid"
        self.size = 1
        for method, size in ("random", random), ("sobol", sobol):
            if size is not None:
                self.method = method
                self.size = validate_value(Count, size, place=f"--{method}")
        self.seed = validate_value(_Seed, sample_seed or 0, place="--sample-seed")
        self._check_sample(both=None not in (random, sobol), seed=sample_seed)
        self._check_keys()
        # Saltelli's scheme: two independent draws, and one more for each key.
        self.block = len(self.sample) + 2 if self.method == "sobol" else 1
        self.shape = (*map(len, self.grid.values()), self.size * self.block)
        self.runs = math.prod(self.shape)
        check_runs(self.runs)

    def changes(self, run: int) -> dict[str, Any]:
        *point, draw = np.unravel_index(run, self.shape)
        changes = {k: v[n] for (k, v), n in zip(self.grid.items(), point, strict=True)}
        for (key, span), unit in zip(
            self.sample.items(), self._draws[draw], strict=True
        ):
            changes[key] = (
                span[0] + float(unit) * (span[1] - span[0])
                if isinstance(span, tuple)
                else span[int(unit * len(span))]
            )
        return changes

    def describe(self, runs: Sequence[int]) -> str:
        """Return a label with the first run's keys, and the number of other runs."""
        keys = [
            f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}"
            for key, value in self.changes(runs[0]).items()
        ]
        named = ", ".join(keys[:_MOST_NAMED]) + ", ..." * (len(keys) > _MOST_NAMED)
        more = f" and {len(runs) - 1:,} more" * (len(runs) > 1)
        return f"Run {runs[0]} ({named}){more}"

    def values(self, key: str) -> list[Any]:
        """Return all the values that a key takes, or the two ends of its range."""
        return list((self.grid | self.sample)[key])

    def mentions(self) -> Iterator[dict[str, Any]]:
        return ({key: value} for key in self.keys for value in self.values(key))

    @property
    def problem(self) -> dict[str, Any]:
        """The sample as SALib wants it. Each key is drawn from 0 to 1, then scaled."""
        count = len(self.sample)
        return {"num_vars": count, "names": [*self.sample], "bounds": [[0, 1]] * count}

    @property
    def definition(self) -> dict[str, Any]:
        sample = {
            key: {"low": span[0], "high": span[1]} if isinstance(span, tuple) else span
            for key, span in self.sample.items()
        }
        stated: dict[str, Any] = {
            "method": self.method,
            "grid": self.grid,
            "sample": sample,
        }
        stated |= {"size": self.size, "sample_seed": self.seed} if sample else {}
        return json.loads(json.dumps(stated, default=str))

    @cached_property
    def _draws(self) -> Array:
        if self.method != "sobol":
            shape = self.size, len(self.sample)
            return np.random.default_rng(self.seed).random(shape)
        from SALib.sample import sobol

        return sobol.sample(
            self.problem, self.size, calc_second_order=False, seed=self.seed
        )

    def _check_sample(self, *, both: bool, seed: int | None) -> None:
        if both:
            raise InputError("does not go with --sobol", "Keep one.", place="--random")
        if self.sample and self.method == "grid":
            remedy = "Add --random N, or --sobol N for sensitivity indices."
            raise InputError("needs a number of draws", remedy, place="--sample")
        if not self.sample and (self.method != "grid" or seed is not None):
            flag = "--sample-seed" if self.method == "grid" else f"--{self.method}"
            remedy = "Add --sample KEY=LOW..HIGH."
            raise InputError("has nothing to draw", remedy, place=flag)
        if self.method == "sobol" and (self.size < 2 or self.size.bit_count() != 1):
            raise InputError(
                f"must be a power of 2, but is {self.size}",
                f"Only then is the sample balanced: try {2 ** self.size.bit_length()}.",
                place="--sobol",
            )

    def _check_keys(self) -> None:
        if not self.keys:
            remedy = "Add --grid KEY=A,B or --sample KEY=LOW..HIGH or --seeds N."
            raise InputError("The sweep varies nothing", remedy)
        seen = set()
        for key in self.keys:
            (table,) = nest(key, None)
            if table in _UNREAD:
                problem = "changes no figure of a run, so it cannot be swept"
                raise InputError(problem, _UNREAD[table], place=key)
            if (path := repr(nest(key, None))) in seen:
                raise InputError("is varied twice", "Give it once.", place=key)
            seen.add(path)


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, range):
        check_runs(len(values))
        return list(values)
    values = plain(values)
    if not (isinstance(values, list) and values):
        raise InputError("has no list of values", "Give one or more.", place=key)
    return values


def _span(key: str, values: Any) -> Any:
    """Return a tuple as the checked ends of a range, or a list as its choices."""
    if not isinstance(values, tuple):
        return _listed(key, values)
    ends = [validate_value(Number, end, place=key) for end in values]
    if len(ends) != 2 or ends[0] >= ends[1]:
        remedy = "Give its low end and then its high end, or else a list of choices."
        raise InputError(f"has {values}, which is not a range", remedy, place=key)
    return tuple(ends)
