"""Write the folder of a cross-validation or of an evaluation."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.evaluation.predictions import PREDICTIONS_FILE
from sleepnet.evaluation.result import METRICS_FILE, Result, seed_folder
from sleepnet.files import atomic, locked_output, require_replaceable, write_json
from sleepnet.reports import validation
from sleepnet.reports.curves import MEASURES, Curve
from sleepnet.reports.figures import Picture, canvas, confusion_figure, label
from sleepnet.reports.tables import Table, write_csv

_CURVES, _EVENTS = "learning-curves", "events.out.tfevents.sleepnet"
PAIRED = "folds"


@dataclass(frozen=True)
class ResultFolder:
    """`curves` has each fold's, by its number, and `spans` when its training began and ended.
    `paired` sets each fold beside the authors'.

    With the tested `nights`, the folder gets the page of a validation.
    """

    result: Result
    curves: Mapping[int, Curve] = field(default_factory=dict)
    paired: Table | None = None
    seeds: Sequence["ResultFolder"] = ()
    nights: Sequence[DatasetNight] = ()
    spans: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        metrics, stamp = self.result.metrics, self.result.metrics["conditions"]
        matrix = np.round(metrics["confusion"]).astype(int)
        with locked_output(folder):
            require_room(folder, has_page=bool(self.nights))
            _clear(folder)
            for own in self.seeds:
                own.write(seed_folder(folder, own.result.metrics["seed"]))
            if not self.seeds:
                self.result.trials[0].save(folder / PREDICTIONS_FILE)
            Picture("confusion", "", confusion_figure({self.result.label: matrix})).write(
                folder, stamp
            )
            if self.paired:
                for suffix in ("csv", "md"):
                    require_replaceable(folder / f"{PAIRED}.{suffix}", "authors")
                replace(self.paired, notes=[f"{stamp}.", *self.paired.notes]).write(folder)
            if self.curves:
                self._write_curves(folder)
            if self.nights:
                validation.write_validation(folder, self.result, self.nights)
            write_json(folder / METRICS_FILE, metrics)  # last, so a folder that has it is complete

    def _write_curves(self, folder: Path) -> None:
        points = [{"fold": fold, **point} for fold, curve in self.curves.items() for point in curve]
        write_csv(folder / f"{_CURVES}.csv", points)
        titles = {"loss": "Training loss"}
        if any(point["validation"] is not None for point in points):
            titles["validation"] = MEASURES[self.result.metrics["recipe"]["select_by"]]
        titles |= {
            key: key for key in points[0] if key not in ("fold", "step", "loss", "validation")
        }
        figure, axes = canvas(1, len(titles), 1 + 3.3 * len(titles), 3)
        for axis, (key, title) in zip(axes, titles.items(), strict=True):
            for curve in self.curves.values():
                axis.plot(*np.array([(p["step"], p[key]) for p in curve], float).T, linewidth=1)
            label(axis, f"{title} of each fold", "Step")
        Picture(_CURVES, "", figure).write(folder, self.result.metrics["conditions"])
        for fold, curve in self.curves.items():
            _write_events(
                folder / "tensorboard" / f"fold-{fold:02}" / _EVENTS, curve, self.spans[fold]
            )


def require_room(folder: Path, *, has_page: bool = False) -> None:
    """No file of a user's is replaced. The picture and the curves are ours only beside the rest."""
    require_replaceable(folder / METRICS_FILE, '"macro_f1"')
    require_replaceable(folder / PREDICTIONS_FILE, "format_version.npy")
    if has_page:
        validation.require_room(folder)
    if not any((folder / name).exists() for name in (METRICS_FILE, PREDICTIONS_FILE)) and not any(
        folder.glob("seed-*")
    ):
        for name in ("confusion.png", f"{_CURVES}.csv", f"{_CURVES}.png"):
            require_replaceable(folder / name)


def _write_events(path: Path, curve: Curve, span: tuple[float, float]) -> None:
    """A point's time lies between the two ends, as far along as its step."""
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.summary.writer.record_writer import RecordWriter

    content = io.BytesIO()
    writer = RecordWriter(content)
    writer.write(Event(wall_time=span[0], file_version="brain.Event:2").SerializeToString())
    for point in curve:
        tags = [tag for tag, value in point.items() if tag != "step" and value is not None]
        values = [{"tag": tag, "simple_value": point[tag]} for tag in tags]
        time = np.interp(point["step"], (0, curve[-1]["step"]), span)
        event = Event(wall_time=time, step=point["step"], summary={"value": values})
        writer.write(event.SerializeToString())
    with atomic(path) as temporary:
        temporary.write_bytes(content.getvalue())


def _clear(folder: Path) -> None:
    """An earlier result's files would be taken for this one's. A user's own are left alone."""
    names = (METRICS_FILE, PREDICTIONS_FILE, "confusion.png", f"{_CURVES}.csv", f"{_CURVES}.png")
    pairs = [folder / f"{PAIRED}.{suffix}" for suffix in ("csv", "md")]
    pairs = [p for p in pairs if p.is_file() and "authors" in p.read_text(errors="replace")[:200]]
    pairs += filter(validation.is_validation, [folder / validation.PAGE])
    events = list(folder.glob(f"tensorboard/*/{_EVENTS}"))
    seeds = [path.parent for path in folder.glob(f"seed-*/{METRICS_FILE}")]
    seeds = seeds if _has_seeds(folder) else []
    for path in (*(folder / name for name in names), *pairs, *events):
        path.unlink(missing_ok=True)
    for own in seeds:
        _clear(own)
    for emptied in (*(path.parent for path in events), folder / "tensorboard", *seeds):
        with suppress(OSError):
            emptied.rmdir()


def _has_seeds(folder: Path) -> bool:
    """Otherwise, a folder named like a seed's holds a result that the user put there."""
    path = folder / METRICS_FILE
    return path.is_file() and '"per_seed"' in path.read_text(errors="replace")
