"""What a set of exports holds, with no configuration to go by."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensors.files.account import Account
from sensors.files.ambiguity import Ambiguous
from sensors.files.config import Options
from sensors.files.names import Name
from sensors.files.pieces import read_pieces

SAMPLES_A_NAME = 50  # of its pieces


@dataclass(frozen=True)
class Survey:
    typical: dict[Name, float | None]  # each column's or tag's median, leaving out zeros; None without numbers
    guessed: dict[str, list[str]]  # the choices for each setting that had to be guessed; the first was taken


def survey(paths: Sequence[Path]) -> Survey:
    """Raises InputError for a file that cannot be read, even with guesses."""
    guessed: dict[str, list[str]] = {}
    while True:
        try:
            options = Options.model_validate({key: choices[0] for key, choices in guessed.items()})
            return Survey(_typical_values(paths, options), guessed)
        except Ambiguous as doubt:
            if doubt.key in guessed:
                raise
            guessed[doubt.key] = doubt.choices


def _typical_values(paths: Sequence[Path], options: Options) -> dict[Name, float | None]:
    medians: dict[Name, list[float]] = {}
    for path in paths:
        for piece in read_pieces(path, options, Account()):
            if len(found := medians.setdefault(piece.name, [])) < SAMPLES_A_NAME:
                numbers = piece.numbers()
                telling = numbers[piece.good & (numbers > 0)]
                found += [float(np.median(telling))] if len(telling) else []
    return {name: float(np.median(found)) if found else None for name, found in medians.items()}
