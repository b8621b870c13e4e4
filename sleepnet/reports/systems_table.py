"""Any number of results in one table, each against a baseline."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sleepnet.evaluation.bootstrap import MIN_SUBJECTS, paired_difference, paired_p_value
from sleepnet.evaluation.metrics import HEADLINE, all_metrics, classes_in_words
from sleepnet.evaluation.result import (
    UNFAIR,
    Result,
    holm,
    of_dataset,
    require_same_epochs,
    shared_classes,
)
from sleepnet.hypnograms.reviews import UNREVIEWED_TRUTH
from sleepnet.reports.tables import Table, columns_of, heading, interval, number
from sleepnet.stages import CLASSES, STAGES
from sleepnet.text import counted


def systems_table(
    results: Sequence[Result], baseline: Result | None, metric: str, classes: int | None = None
) -> Table:
    """`baseline` is one of the `results`. Differences from it are taken in `metric`."""
    for result in results:
        require_same_epochs(results[0], result)
    classes = shared_classes(results, classes)
    matrices = {result: result.matrices(classes) for result in results}
    cells = {
        r: _cells(r, name, matrices[r]) for r, name in zip(results, _names(results), strict=True)
    }
    subjects, epochs = len(matrices[results[0]][0]), matrices[results[0]][0].sum()
    notes = [f"{epochs:,} epochs of {subjects} subjects. All metrics but κ are in per cent."]
    if any(len(result.trials) > 1 for result in results):
        notes.append("With several seeds, a cell gives their mean and standard deviation.")
    notes += [f"{cells[r][0]['System']}: {' '.join(r.overlap)}" for r in results if r.overlap]
    if any(UNREVIEWED_TRUTH in r.metrics.get("conditions", "") for r in results):
        notes.append(f"Note that {UNREVIEWED_TRUTH}.")
    others = [result for result in results if result is not baseline]
    if baseline and others:
        pairs = [(matrices[result], matrices[baseline], metric) for result in others]
        plain = [paired_p_value(*pair) for pair in pairs]
        for result, pair, p, corrected in zip(others, pairs, plain, holm(plain), strict=True):
            (row, record), gap = cells[result], paired_difference(*pair)
            row[f"Δ {heading(metric)}"] = number(gap.value, metric, "+")
            row |= {"95 % interval": interval(gap, metric, "+"), "p": _p_value(corrected)}
            if result.overlap or baseline.overlap:
                row["p"], p, corrected = UNFAIR, np.nan, np.nan
            record |= {"metric": metric, "difference": gap.value, "low": gap.low, "high": gap.high}
            record |= {"p_uncorrected": p, "p": corrected}
        notes.append(
            f"Δ is the difference from {cells[baseline][0]['System']}, paired by subject. Its "
            "interval covers the subjects, and the seeds where there are several. The p-value is "
            f"two-sided, with Holm's correction for {counted(len(others), 'row')}."
        )
        if subjects < MIN_SUBJECTS:
            notes.append(f"With under {MIN_SUBJECTS} subjects, neither can be trusted.")
    about = results[0].metrics
    title = f"Agreement on {'SIMULATED ' if about.get('simulated') else ''}{about.get('dataset')}"
    title += f", in {classes_in_words(classes)}" if classes < len(STAGES) else ""
    rows, records = zip(*cells.values(), strict=True)
    # The test comes before the stages' F1, so that it is those which a narrow page moves below.
    stages = [heading(f"f1_{own}") for own in CLASSES[classes][0]]
    order = [own for own in columns_of(list(rows)) if own not in stages] + stages
    rows = tuple({column: row.get(column, "") for column in order} for row in rows)
    by_dataset = [{"System": row["System"]} for row in rows]
    for name in about.get("per_dataset", ()):
        for result, row, record in zip(results, by_dataset, records, strict=True):
            own = matrices[result][:, of_dataset(result.trials[0], name)].sum(axis=1)
            record[f"{metric}_{name}"] = value = float(all_metrics(own)[metric].mean())
            row[name] = number(value, metric)
    parts = {f"{heading(metric)} on each dataset": by_dataset} if "per_dataset" in about else {}
    return Table("systems", title, list(rows), list(records), notes, parts)


def _names(results: Sequence[Result]) -> list[str]:
    """Rows with one label are told apart by their changes to the recipe, or else by their place."""
    names = [result.label for result in results]
    changes = [", ".join(r.metrics.get("recipe", {}).get("changes", ())) for r in results]
    places = [r.source if r.source != r.label else f"row {n}" for n, r in enumerate(results, 1)]
    for marks in (changes, places):
        counts = Counter(names)
        names = [
            f"{name}, {mark}" if counts[name] > 1 and mark else name
            for name, mark in zip(names, marks, strict=True)
        ]
    return names


def _cells(
    result: Result, name: str, matrices: np.ndarray
) -> tuple[dict[str, str], dict[str, Any]]:
    seeds, size = len(matrices), result.metrics.get("trainable_parameters")
    name += f" ({UNFAIR})" if result.overlap else ""
    row = {"System": name, "Parameters": f"{size:,}" if isinstance(size, int) else ""}
    record: dict[str, Any] = {"system": name, "parameters": size, "seeds": seeds}
    pooled = all_metrics(matrices.sum(axis=1))
    for metric in (*HEADLINE, *(f"f1_{own}" for own in CLASSES[matrices.shape[-1]][0])):
        record[metric] = float(pooled[metric].mean())
        row[heading(metric)] = number(record[metric], metric)
        if seeds > 1 and np.isfinite(record[metric]):
            record[f"{metric}_deviation"] = deviation = float(pooled[metric].std(ddof=1))
            row[heading(metric)] += f" ± {number(deviation, metric)}"
    return row, record | {
        "conditions": result.metrics.get("conditions"),
        "overlap": " ".join(result.overlap),
    }


def _p_value(p: float) -> str:
    return "" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
