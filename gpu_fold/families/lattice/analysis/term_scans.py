"""Reweighting to other strengths of the optional terms, such as another force or stiffness."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import Groups, normalise
from gpu_fold.errors import InputError, suggest
from gpu_fold.families.lattice.analysis.density import ORDER_PARAMETERS, LatticeDensity
from gpu_fold.families.lattice.analysis.phase_diagram import (
    CORRELATED,
    MAX_MISSED_SHARE,
    MAX_RELATIVE_ERROR,
    MIN_EFFECTIVE_SAMPLES,
    STRENGTHS,
    Reweighting,
)
from gpu_fold.families.lattice.model.terms import TERMS
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    TERM_COUNTS,
    DensitySamples,
    LatticeSamples,
)
from gpu_fold.results import Table, no_reweighting


class _Key(NamedTuple):
    """A study key whose value, times `sign`, is the strength of a count."""

    count: str  # type: ignore[assignment]
    sign: int = 1


_WALL_KEYS = {"attract_h": _Key("wall_h"), "attract_p": _Key("wall_p")}


@dataclass(frozen=True)
class TermScans:
    samples: LatticeSamples
    density: LatticeDensity

    @cached_property
    def _term_keys(self) -> dict[str, _Key]:
        used = {name: TERMS[name] for name in self.samples.terms.split()}
        return {
            term.strength_key: _Key(TERM_COUNTS[name], term.sign)
            for name, term in used.items()
            if TERM_COUNTS[name] in self.density.terms
        }

    def _sampled(self, key: _Key) -> float:
        return key.sign * self.samples.strength(key.count) + 0.0

    def reweighted(
        self, temperatures: NDArray[np.float64], given: Mapping[str, NDArray[np.float64]]
    ) -> Table:
        """A row for each temperature and each combination of the `given` values of some keys."""
        samples = self.samples
        known = self._term_keys | (_WALL_KEYS if samples.size else {})
        if given.keys() <= _WALL_KEYS.keys() and not self._term_keys:
            if not (samples.size and isinstance(samples, DensitySamples)):
                no_reweighting()
            values = (given.get(name, [self._sampled(key)]) for name, key in _WALL_KEYS.items())
            walls = Reweighting(samples, self.density)
            return _joined([walls.at(temperatures, *pair) for pair in itertools.product(*values)])
        for name in given:
            if name not in known:
                raise InputError(
                    f"this run did not count what {name!r:.40} acts on. To reweight in a term, set "
                    f"its key in the study, if only to 0. {suggest(name, known) if known else ''}"
                )
            if known[name].count not in self.density.count_l:
                raise InputError(
                    f"a histogram that resolves {known[name].count} would be too large, since each "
                    "optional term and each energy of this chain multiplies its rows. Leave out a "
                    f"term, round the strengths, or sweep {name} instead."
                )
        keys = {name: known[name] for name in given}
        values_sk = np.array([*itertools.product(*given.values())])
        return _joined([self._at(each, keys, values_sk) for each in temperatures])

    def _reach(self, count: str) -> tuple[Any, Any]:
        """The least and the most of a count that a missed neighbour of each level could have.

        A neighbour is a conformation that the sampler weighs as it does that level.
        """
        samples, value_l = self.samples, self.density.count_l[count]
        if isinstance(samples, DensitySamples):
            classes = samples.level_class[self.density.level_l]
            if len(Groups(classes, value_l).first) == len(np.unique(classes)):
                return value_l, value_l  # the walk sought out each value
        least, most = samples.count_ranges[:, COUNT_NAMES.index(count)]
        return least, most

    def _ln_missed(self, counts: list[str], change_sk: Any, temperature: float) -> Any:
        """For each change of the strengths, a bound on ln of the weight that has no samples.

        What was missed cannot hold much more than one independent sample stands for. It is given
        the counts that the change favours most. No shape of g is assumed, since a stiff or an
        adsorbed chain has states far from the sampled ones that a small change lets win.
        """
        density = self.density
        with np.errstate(divide="ignore"):
            share = np.log(CORRELATED / density.samples_on_levels(self.samples))
        ln_x = density.ln_g_rl[0] + share - density.energy_l / temperature
        reaches = [*map(self._reach, counts)]
        gains = (
            sum(np.maximum(by * a, by * b) for by, (a, b) in zip(change, reaches, strict=True))
            for change in change_sk
        )
        return np.array([np.nanmax(ln_x + gain / temperature) for gain in gains])

    def _at(self, temperature: float, keys: Mapping[str, _Key], values_sk: Any) -> Table:
        """The rows of one temperature. Index s is a set of values, and g a group of levels.

        The levels of a group agree in the counts of the `keys`, so one factor reweights them all.
        """
        density, counts = self.density, [key.count for key in keys.values()]
        signs, sampled = np.array([(key.sign, self._sampled(key)) for key in keys.values()]).T
        change_sk, groups = (
            signs * (values_sk - sampled),
            Groups(*(density.count_l[c] for c in counts)),
        )
        count_kg = np.array([density.count_l[count][groups.first] for count in counts])
        names = [*density.terms, *ORDER_PARAMETERS, *["p_native"] * bool(density.contacts)]
        ln_x, energy = density.ln_g_rl - density.energy_l / temperature, density.energy_l
        centre = normalise(ln_x[0])[0] @ energy
        away = np.broadcast_to(energy - centre, ln_x.shape)
        ln_z, first, second, *means = groups.means(
            ln_x, [away, away**2, *(density.mean_rl[name] for name in names)]
        )
        gain_sg = change_sk @ count_kg
        p_rsg, ln_z_rs = normalise(ln_z[:, None] + gain_sg / temperature)
        energy_rsg = first[:, None] - gain_sg
        mean = (p_rsg * energy_rsg).sum(axis=2)
        spread = (second - first**2)[:, None] + (energy_rsg - mean[..., None]) ** 2
        columns = {
            "energy": centre + mean,
            "heat_capacity": (p_rsg * spread).sum(axis=2).clip(min=0) / temperature**2,
            **{n: np.einsum("rsg,rg->rs", p_rsg, m) for n, m in zip(names, means, strict=True)},
        }
        if density.contacts:
            columns["q"] = columns["pairs"] / density.contacts
        table = density.with_errors(columns)
        with np.errstate(divide="ignore"):
            squares = groups.ln_sums(2 * ln_x[0] - np.log(density.samples_on_levels(self.samples)))
            effective = 1 / (p_rsg[0] ** 2 @ np.exp(squares - 2 * ln_z[0]))  # Kish (1965)
        missed = np.zeros(len(values_sk))
        if not density.exact:
            hidden = self._ln_missed(counts, change_sk, temperature)
            missed = np.exp(hidden - np.logaddexp(hidden, ln_z_rs[0]))
        heat, error = table["heat_capacity"], table["heat_capacity_err"]
        sound = (effective >= MIN_EFFECTIVE_SAMPLES) & (missed <= MAX_MISSED_SHARE)
        sound &= error <= MAX_RELATIVE_ERROR * np.maximum(heat, 1)
        return {
            "temperature": np.full(len(values_sk), temperature),
            **dict(zip(keys, values_sk.T, strict=True)),
            **table,
            "effective_samples": effective,
            "missed_share": missed,
            "supported": sound * density.supported(np.array([temperature])),
        }

    def tables(self, temperatures: NDArray[np.float64]) -> Iterator[tuple[str, Table]]:
        """A scan of each term, from 0 to twice its strength, or twice 1 if that is more."""
        for name in self.samples.terms.split():
            key = self._term_keys.get(key_name := TERMS[name].strength_key)
            if key and key.count in self.density.count_l:
                top = 2 * max(abs(own := self._sampled(key)), 1) * (-1 if own < 0 else 1)
                values = {key_name: np.linspace(0, top, STRENGTHS).round(12)}
                yield f"{name}_scan", self.reweighted(temperatures, values)


def _joined(tables: list[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
