"""Joining every GWAS to the first, and the fate of each of the first one's rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np
import polars as pl

from magic_kit.estimators.table import Mask, Rows
from magic_kit.gwas.align.alleles import common_side, is_palindrome
from magic_kit.gwas.align.frequencies import sample_frequencies, wrong_frequencies
from magic_kit.gwas.align.identity import Identified
from magic_kit.gwas.align.matching import Match, match_itself, match_once, orient_pairs
from magic_kit.gwas.align.memo import Memo
from magic_kit.gwas.encoding import INSERTION, Array
from magic_kit.gwas.variants import Reason
from magic_kit.parallel import helpers


@dataclass(frozen=True)
class Joined:
    """Several GWAS, by role, seen from the rows of the first.

    Attributes:
        studies: Their variants.
        matches: Where each of the first's rows is in each GWAS, the first included.
        reason: Why a row is dropped, or 0.
        culprit: The number of the GWAS that the reason is about.
        wrong_frequencies: What is wrong with the frequencies of some of them.
    """

    studies: Mapping[str, Identified]
    matches: Mapping[str, Match]
    reason: Array
    culprit: Array
    wrong_frequencies: Mapping[str, str]

    @property
    def first(self) -> Identified:
        return next(iter(self.studies.values()))

    @cached_property
    def named_otherwise(self) -> Mask:
        """The first's rows whose match in some GWAS has another name."""
        differs = np.zeros(len(self.reason), dtype=bool)
        for role, study in list(self.studies.items())[1:]:
            differs |= study.variants.key.take(self.matches[role].row) != self.first.variants.key
        return differs

    def describe(self, reason: Array, culprit: Array) -> pl.Series:
        """Reasons in words."""
        wording = [each.describe(role) if each else "" for role in self.studies for each in Reason]
        return pl.Series(wording).gather(culprit.astype(np.uint32) * len(Reason) + reason)


def join_studies(studies: Mapping[str, Identified], policy: str, memo: Memo) -> Joined:
    first, *others = studies.values()
    with helpers(2) as pool:
        found = [match_itself(first), *pool.map(partial(match_once, memo, first), others)]
    matches = dict(zip(studies, found, strict=True))
    reason = np.zeros(len(first.site), np.uint8)
    culprit = np.zeros(len(first.site), np.uint16)
    for number, each in enumerate(found):
        rows = np.flatnonzero((reason == 0) & ~each.found)
        reason[rows], culprit[rows] = each.reason[rows], number
    wrong = wrong_frequencies(sample_frequencies(studies, matches))
    unused = " They were not used to align palindromic SNPs." if policy == "frequency" else ""
    wrong = {role: message + unused for role, message in wrong.items()}
    joined = Joined(studies, matches, reason, culprit, wrong)
    _check_the_others(joined)
    palindromes = np.flatnonzero((reason == 0) & is_palindrome(first.variants))
    if policy == "drop":
        reason[palindromes] = Reason.PALINDROMIC
    elif policy == "frequency":
        _align_by_frequency(joined, palindromes, set(wrong))
    return joined


def _drop(joined: Joined, rows: Rows, reason: Array | Reason, culprit: int) -> None:
    """Drop those of the rows that have not been dropped already."""
    new = joined.reason[rows] == 0
    joined.reason[rows[new]] = np.broadcast_to(reason, rows.shape)[new]
    joined.culprit[rows[new]] = culprit


def _check_the_others(joined: Joined) -> None:
    """Two rows can each fit the first file's and not each other, as GA and GAA both fit "I"."""
    own = joined.first.variants
    assert own.effect is not None and own.other is not None
    others = [(study, joined.matches[role].row) for role, study in joined.studies.items()][1:]
    doubtful = (np.maximum(own.effect, own.other) >= INSERTION) | joined.named_otherwise
    rows = np.flatnonzero(doubtful & (joined.reason == 0))
    for (_, (first, left)), (number, (second, right)) in combinations(enumerate(others, 1), 2):
        fault = orient_pairs(first, second, left[rows], right[rows]).fault
        _drop(joined, rows[fault > 0], fault[fault > 0], number)


def _align_by_frequency(joined: Joined, rows: Rows, distrusted: set[str]) -> None:
    frequencies = []
    for role, study in joined.studies.items():
        assert study.variants.eaf is not None
        eaf = study.variants.eaf[joined.matches[role].row[rows]]
        frequencies.append(np.full(len(rows), np.nan) if role in distrusted else eaf)
    sides = [common_side(eaf) for eaf in frequencies]
    # A frequency near a half loses the SNP whatever the other files hold, so it is said first.
    for number, (eaf, side) in enumerate(zip(frequencies, sides, strict=True)):
        _drop(joined, rows[np.isfinite(eaf) & (side == 0)], Reason.UNDECIDED, max(number, 1))
    for number, found in enumerate(joined.matches.values()):
        _drop(joined, rows[np.isnan(frequencies[number])], Reason.NO_FREQUENCY, number)
        found.sign[rows] = sides[0] * sides[number]
