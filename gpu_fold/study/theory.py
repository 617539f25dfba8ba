"""What the theory of crowding is asked, and its table of answers."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpu_fold.analysis.crowding import KAPPA, KAPPA_RADIUS, Theory, fit_kappa
from gpu_fold.errors import InputError, suggest
from gpu_fold.io import proteins
from gpu_fold.io.backbones import NoSuchModelError
from gpu_fold.io.durable import make_folder
from gpu_fold.io.format import STORE
from gpu_fold.io.numbers import number
from gpu_fold.io.shifts import parse_shifts
from gpu_fold.io.tables import write_csv
from gpu_fold.io.text import read_text
from gpu_fold.models.complexes import Complex
from gpu_fold.models.crowd import Species
from gpu_fold.models.native import Points
from gpu_fold.results import Estimate, Table
from gpu_fold.study.crowd_section import Crowd
from gpu_fold.study.fields import KeyedError, Range, as_list, at_key
from gpu_fold.study.natives import protein_chains
from gpu_fold.study.partners import check_contact, choose_partners

RADII = ("volume", "boltzmann")
MAX_ROWS, MAX_MODELS, MAX_RESIDUES = 100_000, 1000, 5000


@dataclass(frozen=True)
class Prediction:
    table: Table
    warnings: list[str]


def _numbers(text: str, mark: str) -> list[float]:
    parts = re.split(rf"(?<![eE]){re.escape(mark)}", text)
    values = [value for part in parts if (value := number(part.strip())) is not None]
    if len(values) < len(parts):
        raise InputError(
            f"{text!r:.60} is no number, no FROM:TO:COUNT, and no mixture such as 6+12."
        )
    return values


def _choices(given: Any) -> Iterator[list[Any]]:
    """Each is a value for every kind of a mixture. Text may list them, with ranges."""
    for each in as_list(given):
        if not isinstance(each, str):
            yield as_list(each)
            continue
        if re.fullmatch(r"\s*0,\d+\s*", each):
            raise InputError(
                f"a comma parts two values, so write {each.strip().replace(',', '.')}."
            )
        for text in each.split(","):
            if text.count(":") == 2:
                ends = dict(zip(("from", "to", "count"), _numbers(text, ":"), strict=True))
                yield from ([value] for value in Range.model_validate(ends).values())
            else:
                yield _numbers(text, "+")


def _species(row: dict[str, Any]) -> tuple[Species, ...]:
    return Crowd(**row)._species()


def _crowds(**given: Any) -> list[tuple[dict[str, list[Any]], tuple[Species, ...]]]:
    """Every combination, as given and as its kinds. The last key varies fastest."""
    axes = {}
    for key, values in given.items():
        with at_key(key):
            if not (choices := list(_choices(values))):
                raise InputError("give a value.")
        axes[key] = choices
    if math.prod(map(len, axes.values())) > MAX_ROWS:
        raise InputError(f"that is over {MAX_ROWS:,} combinations. Ask for fewer.")
    rows = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [(row, _species(row)) for row in rows]


def _structure(source: str, names: Sequence[str], model: int) -> Complex:
    chains = protein_chains(source, Path(), model)
    with at_key("chains"):
        first, second = (tuple(map(proteins.as_native, p)) for p in choose_partners(chains, names))
        whole = Complex(first + second, sum(chain.beads for chain in first))
        if whole.beads > MAX_RESIDUES:
            raise InputError(
                f"they have {whole.beads:,} residues, and the limit is {MAX_RESIDUES:,}."
            )
        check_contact(whole)
    return whole


def _ensemble(source: str, names: Sequence[str], model: int | str) -> Iterator[Complex]:
    if str(model).strip().lower() != "all":
        if not re.fullmatch(r"\s*[0-9]{1,9}\s*", str(model)):
            raise KeyedError("model", f"should be a number from 1, or all, not {model!r:.60}.")
        yield _structure(source, names, int(model))
        return
    for each in range(1, MAX_MODELS + 1):
        try:
            yield _structure(source, names, each)
        except NoSuchModelError:
            return
    raise KeyedError("model", f"an ensemble has fewer than {MAX_MODELS:,} models. Thin it out.")


def _theory(source: str, names: Sequence[str], model: int | str, radii: str) -> Theory:
    if (radii := radii.strip().lower()) not in RADII:
        raise KeyedError("radii", f"{radii!r:.60} is not known. {suggest(radii, RADII)}")
    ensemble, first = list[Points](), None
    for whole in _ensemble(source, names, model):
        first = first or whole
        if (whole.sequence, whole.receptor) != (first.sequence, first.receptor):
            raise InputError(f"model {len(ensemble) + 1} has other residues than the first.")
        ensemble.append(whole.points)
    assert first
    return Theory(ensemble, first.radii, first.receptor, radii == "boltzmann")


def _fitted(theory: Theory, path: Path) -> tuple[Estimate, set[float]]:
    """With the radii that it was fitted for."""
    text, rows, radii = read_text(path), [], set[float]()
    try:
        for radius, fraction, attraction, measured, error in parse_shifts(text):
            (_, species), *_ = _crowds(radius=radius, fraction=fraction, attraction=attraction)
            if (shift := theory.shift(species)).exposure:
                rows.append((shift.exposure, measured - shift.repulsive, error))
                radii |= {each.radius for each in species if each.attraction}
        if not rows:
            raise InputError("no row has both an attraction and a ddF, which a fit of kappa needs.")
    except InputError as error:
        raise InputError(f"in {path}, {error}") from None
    exposures, excesses, errors = np.array(rows).T
    return fit_kappa(exposures, excesses, errors), radii


def _column(values: list[list[Any]]) -> Any:
    """Numbers, unless there is a mixture."""
    if all(len(own) == 1 for own in values):
        return np.array(values, dtype=np.float64)[:, 0]
    return np.array(["+".join(f"{float(value):g}" for value in own) for own in values])


def predict(
    source: str | os.PathLike[str],
    chains: str | Sequence[str] | None,
    crowd: dict[str, Any],
    radii: str,
    model: int | str,
    kappa: float | None,
    fit: str | os.PathLike[str] | None,
) -> Prediction:
    if kappa is not None and fit is not None:
        raise InputError("give either kappa, or a file to fit it to.")
    if kappa is not None and not 0 < kappa < 1e6:
        raise KeyedError("kappa", f"should be a positive length in ångströms, not {kappa}.")
    crowds = _crowds(**crowd)
    theory = _theory(os.fspath(source), [*map(str, as_list(chains or []))], model, radii)
    used, fitted_for = Estimate(kappa or KAPPA), {float(KAPPA_RADIUS)}
    if fit is not None:
        used, fitted_for = _fitted(theory, Path(fit).expanduser())
    shifts = [theory.shift(species) for _, species in crowds]
    sizes = [
        theory.sizes(float(row["radius"][0])) if len(row["radius"]) == 1 else (np.nan,) * 4
        for row, _ in crowds
    ]
    names = "radius_first", "radius_second", "radius_complex", "area_change"
    table: Table = {key: _column([row[key] for row, _ in crowds]) for key in crowd}
    table |= {
        "ddF": np.array([shift.total(used.value) for shift in shifts]),
        "ddF_repulsive": np.array([shift.repulsive for shift in shifts]),
        "ddF_attractive": np.array([used.value * shift.exposure for shift in shifts]),
        "sign_change": np.array([shift.sign_change(used.value) for shift in shifts]),
        **dict(zip(names, np.array(sizes).T, strict=True)),
        "kappa": np.full(len(crowds), used.value),
        "kappa_err": np.full(len(crowds), used.error),
        "models": np.full(len(crowds), len(theory.ensemble)),
    }
    attracting = {each.radius for _, species in crowds for each in species if each.attraction}
    if kappa is not None or attracting <= fitted_for:
        return Prediction(table, [])
    known = " and ".join(f"{radius:g}" for radius in sorted(fitted_for))
    doubt = f"kappa was fitted for crowders of {known} Å, and depends on their radius."
    return Prediction(table, [f"{doubt} For others, give or fit your own."])


def write_prediction(found: Prediction, name: str, folder: Path) -> list[Path]:
    from gpu_fold.report.page import write_theory_report

    if (folder / STORE).exists():
        raise InputError(f"{folder} holds a run, which has its own crowding.csv. Choose another.")
    make_folder(folder)
    write_csv(found.table, csv := folder / "crowding.csv")
    write_theory_report(name, found.table, found.warnings, page := folder / "crowding.html")
    return [csv, page]
