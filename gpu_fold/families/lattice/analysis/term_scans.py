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
                    f"a histogram that resolves {known[name].count} would be too large, since this "
                    f"chain has so many energies. Round its strengths, or sweep {name} instead."
                )
        keys = {name: known[name] for name in given}
        values_sk = np.array([*itertools.product(*given.values())])
        return _joined([self._at(each, keys, values_sk) for each in temperatures])

    def _missed(
        self, count: str, p_sg: Any, value_g: Any, change_s: Any, temperature: float
    ) -> NDArray[np.float64]:
        """A bound on the share of the weight that lies beyond the sampled values of a count.

        Each further step falls at least as fast as ln g has on average since its peak, as ln g is
        concave. It also falls as fast as it takes to explain that the first step has no samples.
        """
        groups, place = Groups(self.density.count_l[count]), COUNT_NAMES.index(count)
        ln_g, beyond = groups.ln_sums(self.density.ln_g_rl[0]), np.zeros(len(p_sg))
        samples_l, strength = (
            self.density.samples_on_levels(self.samples),
            self.density.strengths[place],
        )
        limits = self.samples.count_ranges[:, place]
        for edge, way, limit in zip((0, -1), (-1, 1), limits, strict=True):
            last = groups.keys[edge]
            fall = (ln_g[edge] - ln_g.max()) / max(abs(last - groups.keys[ln_g.argmax()]), 1)
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                unseen = np.log(CORRELATED / samples_l[self.density.count_l[count] == last].sum())
                step = (
                    min(fall + way * strength / temperature, unseen) + way * change_s / temperature
                )
                tail = np.exp(np.outer(step, np.arange(1, abs(limit - last) + 1))).sum(axis=1)
                beyond += np.nan_to_num(p_sg[:, value_g == last].sum(axis=1) * tail, nan=np.inf)
        return np.asarray(1 - 1 / (1 + beyond))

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
        p_rsg = normalise(ln_z[:, None] + gain_sg / temperature)[0]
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
        missed = np.max(
            [
                self._missed(count, p_rsg[0], count_g, change_s, temperature) * (not density.exact)
                for count, count_g, change_s in zip(counts, count_kg, change_sk.T, strict=True)
            ],
            axis=0,
        )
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
