"""The papers' symbols and abbreviations, to be explained where a reader first meets them."""

import re
from collections.abc import Iterable

from sleepnet.reports.tables import Table

_MEANINGS = {
    r"\bP = \d": "P is the number of channels: EEG, then EOG, then EMG.",
    r"\bQ\b": "Q is the number of filters of each width.",
    r"\bL (=|matters)|Net-\d": "L, or the number after a network's name, counts the epochs that "
    "it reads at once.",
    "τ": "τ is the number of neighbours on each side to which a network also gives a stage.",
    "λ": "λ is the weight of the L2 penalty.",
    "κ": "κ is Cohen's kappa.",
    r"\bF1\b": "F1 is the harmonic mean of a stage's sensitivity and precision, and macro F1 its "
    "mean over the stages.",
    r"Sens\.": "Sens. is sensitivity.",
    r"Spec\.": "Spec. is specificity.",
    r"Sel\.": "Sel. is selectivity, or precision.",
    r"[Oo]ne-to-(many|one)|[Mm]any-to-one": "One-to-many reads one epoch and gives a stage to it "
    "and to its neighbours, many-to-one reads those three for the middle one, and one-to-one reads "
    "and stages one.",
    r"\b(Left|Own|Right)\b(?! out)|own head": "Left, Own and Right are the heads for the "
    "previous epoch, the epoch itself and the next.",
    r"\bE2E\b": "E2E means trained end to end.",
    r"\bARNN\b": "An ARNN is a recurrent network with attention over one epoch, and M- marks its "
    "multitask form.",
    r"Setting [12]": "Setting 1 keeps the time in bed, and Setting 2 adds 30 minutes on each side.",
    r"\d S[CT]\b": "SC and ST count the subjects of Sleep-EDF's cassette and telemetry studies.",
    r"\bSS3\b": "SS3 is the third subset of MASS.",
}


class Glossary:
    """It explains each symbol once."""

    def __init__(self) -> None:
        self._left = dict(_MEANINGS)

    def explain(self, texts: Iterable[str]) -> str:
        text = "\n".join(texts)
        met = [symbol for symbol in self._left if re.search(symbol, text)]
        return " ".join(map(self._left.pop, met))


def texts_of(table: Table) -> list[str]:
    grids = (table.rows, *table.parts.values())
    cells = (
        text for rows in grids for row in rows for pair in row.items() if pair[1] for text in pair
    )
    return [table.title, *table.notes, *cells]
