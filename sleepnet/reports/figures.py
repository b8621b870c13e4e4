"""The project's kinds of picture, with one colour for each stage throughout."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from sleepnet.errors import SleepnetError
from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.evaluation.limits_of_agreement import Limits
from sleepnet.files import atomic
from sleepnet.nights.night import segment_slices
from sleepnet.reports.colours import LEVELS, STAGE_COLOURS
from sleepnet.stages import CLASSES, EPOCH_SECONDS, STAGES, UNSCORED, channel_title

SERIES_COLOURS = ("#222222", "#009E73", "#D55E00", "#8C8C8C", "#7B5E2A")  # none is a stage's
_MARKERS = "osD^v"
_STYLE = {"font.size": 9, "axes.titlesize": 9, "text.parse_math": False}


@dataclass(frozen=True)
class DrawnPicture:
    """A picture whose file is written. A page explains the symbols among its `texts`."""

    name: str
    title: str
    inches: float
    texts: list[str]


@dataclass
class Picture:
    name: str
    title: str
    figure: Figure

    def write(self, folder: Path, stamp: str) -> DrawnPicture:
        """The stamp says which data and recipe it shows, since a picture travels alone."""
        colour = "#B00020" if "SIMULATED" in stamp else "#555"
        literal = stamp.replace("$", r"\$")  # wrapping ignores parse_math=False
        self.figure.supxlabel(literal, fontsize=7, color=colour, wrap=True)
        with atomic(folder / f"{self.name}.png") as temporary:
            temporary.write_bytes(png(self.figure))
        texts = dict.fromkeys([self.title, *(own.get_text() for own in self.figure.findobj(Text))])
        return DrawnPicture(self.name, self.title, float(self.figure.get_figwidth()), list(texts))


def png(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def canvas(
    rows: int, columns: int, width: float, height: float, **options: object
) -> tuple[Figure, list[Axes]]:
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure((width, height), layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())  # type: ignore[call-overload]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=8)
    return figure, axes


def label(axis: Axes, title: str | None = None, x: str | None = None, y: str | None = None) -> None:
    for text, put in ((title, axis.set_title), (x, axis.set_xlabel), (y, axis.set_ylabel)):
        if text:
            put(text, fontsize=9, parse_math=False)


def draw_confusion(
    axis: Axes, matrix: np.ndarray, title: str, minus: np.ndarray | None = None
) -> None:
    """Counts with their share of the reference stage; with `minus`, the difference of two."""
    counts = matrix if minus is None else matrix - minus
    shares = counts / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    sign, limit = ("", 1.0) if minus is None else ("+", max(0.05, np.abs(shares).max()))
    axis.imshow(shares, cmap="PiYG" if sign else "Greys", vmin=-limit if sign else 0, vmax=limit)
    for (row, column), count in np.ndenumerate(counts):
        text = f"{count:{sign},}\n{shares[row, column]:{sign}.1%}"
        colour = "white" if abs(shares[row, column]) > 0.55 * limit else "black"
        axis.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
    names, _ = CLASSES[len(matrix)]
    axis.set_xticks(range(len(names)), names)
    axis.set_yticks(range(len(names)), names)
    label(axis, title, "Predicted stage", "Reference stage")


def confusion_figure(matrices: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = canvas(1, len(matrices), 3.6 * len(matrices), 3.7)
    for axis, (title, matrix) in zip(axes, matrices.items(), strict=True):
        draw_confusion(axis, matrix, title)
    return figure


def hours(epochs: int, epoch_seconds: float = EPOCH_SECONDS) -> np.ndarray:
    """The borders of the epochs."""
    return np.arange(epochs + 1) * epoch_seconds / 3600


def draw_hypnogram(
    axis: Axes, stages: np.ndarray, edges: np.ndarray, reference: np.ndarray | None = None
) -> None:
    """With a reference, a cross marks each epoch that differs from it."""
    levels = np.where(stages == UNSCORED, np.nan, LEVELS[stages])
    axis.stairs(levels, edges, baseline=None, color="#999999", linewidth=0.5)
    bouts = [bout for bout in segment_slices(stages) if stages[bout.start] != UNSCORED]
    starts, stops = np.array([(bout.start, bout.stop) for bout in bouts], int).reshape(-1, 2).T
    colours = [STAGE_COLOURS[stage] for stage in stages[starts]]
    axis.hlines(levels[starts], edges[starts], edges[stops], colours, linewidth=4, zorder=3)
    if reference is not None:
        wrong = np.flatnonzero(
            (stages != reference) & (reference != UNSCORED) & (stages != UNSCORED)
        )
        middles = (edges[wrong] + edges[wrong + 1]) / 2
        axis.plot(
            middles,
            np.full(len(wrong), 4.6),
            "x",
            color="#B00020",
            markersize=3,
            markeredgewidth=0.6,
        )
    axis.set_yticks(LEVELS, STAGES)
    axis.set(xlim=(edges[0], edges[-1]), ylim=(-0.5, 5))
    label(axis, y="Stage")


def draw_probabilities(axis: Axes, probabilities: np.ndarray, edges: np.ndarray) -> None:
    held = np.nan_to_num(np.vstack([probabilities, probabilities[-1:]]))
    axis.stackplot(edges, held.T, labels=STAGES, colors=STAGE_COLOURS, step="post", linewidth=0)
    axis.set(xlim=(edges[0], edges[-1]), ylim=(0, 1))
    axis.legend(
        ncols=5,
        fontsize=8,
        frameon=False,
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
        borderpad=0,
        handlelength=1,
        columnspacing=0.8,
    )
    label(axis, y="Probability")


def hypnogram_figure(
    reference: np.ndarray,
    outputs: Mapping[str, np.ndarray],
    probabilities: np.ndarray | None = None,
) -> Figure:
    panels = 1 + len(outputs) + (probabilities is not None)
    figure, axes = canvas(panels, 1, 6.5, 0.5 + 1.3 * panels, sharex=True)
    edges = hours(len(reference))
    draw_hypnogram(axes[0], reference, edges)
    label(axes[0], "Reference")
    for axis, (title, stages) in zip(axes[1:], outputs.items(), strict=False):
        draw_hypnogram(axis, stages, edges, reference)
        label(axis, f"{title} (× marks an error)")
    if probabilities is not None:
        draw_probabilities(axes[-1], probabilities, edges)
    label(axes[-1], x="Time (h)")
    return figure


def draw_estimates(
    axis: Axes, series: Mapping[str, Mapping[str, Estimate]], *, joined: bool = False
) -> None:
    """Per cent with 95 % intervals: for each series, a point at each named position."""
    positions = list(dict.fromkeys(name for points in series.values() for name in points))
    for index, (name, points) in enumerate(series.items()):
        x = [positions.index(p) + 0.11 * (index - (len(series) - 1) / 2) for p in points]
        value, low, high = 100 * np.array([[e.value, e.low, e.high] for e in points.values()]).T
        colour = SERIES_COLOURS[index]
        axis.vlines(x, low, high, colour, linewidth=0.8, alpha=0.5)
        style = _MARKERS[index] + ("-" if joined else "")
        axis.plot(x, value, style, color=colour, markersize=4, linewidth=1, label=name)
    axis.set_xticks(range(len(positions)), positions)
    axis.set_xlim(-0.5, len(positions) - 0.5)
    axis.grid(axis="y", linewidth=0.3)


def legend_above(figure: Figure, axis: Axes) -> None:
    handles, names = axis.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=3, fontsize=8, frameon=False)


def draw_spectrogram(
    axis: Axes, decibels: np.ndarray, end: float, top_hz: float, scale_to: np.ndarray | None = None
) -> None:
    """`decibels` is (time, 129 bins) from 0 to `end`. Panels with one `scale_to` share colours."""
    bins = round(top_hz / 50 * (decibels.shape[1] - 1)) + 1
    scale = (decibels if scale_to is None else scale_to)[..., :bins]
    low, high = np.nanpercentile(scale, [5, 99]) if np.isfinite(scale).any() else (0, 1)
    image, extent = decibels[:, :bins].T, (0, end, 0, top_hz)
    axis.imshow(image, "magma", aspect="auto", vmin=low, vmax=high, origin="lower", extent=extent)


def attention_figure(
    titles: Sequence[str],
    stages: np.ndarray,
    weights: np.ndarray,
    images: Mapping[str, np.ndarray],
    top_hz: float,
) -> Figure:
    """A column for each epoch: the weights of its frames, above each role's spectrogram."""
    rows = 1 + len(images)
    figure, axes = canvas(
        rows, len(titles), 1.2 + 1.2 * len(titles), 0.7 + 1.1 * rows, sharex=True, sharey="row"
    )
    grid, seconds = np.array(axes).reshape(rows, -1), 1 + np.arange(weights.shape[1])
    for column, title in enumerate(titles):
        grid[0, column].bar(seconds, weights[column], 0.9, color=STAGE_COLOURS[stages[column]])
        label(grid[0, column], title)
        label(grid[-1, column], x="Time (s)")
        for row, (role, own) in enumerate(images.items(), 1):
            draw_spectrogram(grid[row, column], own[column], EPOCH_SECONDS, top_hz, own)
            label(grid[row, 0], y=f"{channel_title(role)} (Hz)")
    label(grid[0, 0], y="Attention")
    return figure


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SleepnetError(f"{path}: give a name that ends in .png, .pdf or .svg.")
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=150)


def own_axes(width: float, height: float) -> Axes:
    """In a figure of pyplot's, which a notebook shows."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def draw_limits(axis: Axes, limits: Limits, title: str) -> None:
    axis.scatter((limits.model + limits.reference) / 2, limits.differences, s=16)
    for level, style in zip((limits.bias, *(limits.ends or ())), ("-", "--", "--"), strict=False):
        axis.axhline(level, color="black", linestyle=style, linewidth=0.8)
    for night in limits.outliers:
        row = limits.nights.index(night)
        place = (limits.model + limits.reference)[row] / 2, limits.differences[row]
        axis.annotate(
            night, place, (4, 2), textcoords="offset points", fontsize=7, parse_math=False
        )
    label(axis, title, "Mean of model and reference", "Model minus reference")
