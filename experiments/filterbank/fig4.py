"""Figure 4: the triangular bank, its shape matrix, and a learned bank."""

from sleepnet.experiments.filterbank.systems import system
from sleepnet.reproduction import (
    FREQUENCIES,
    Output,
    Picture,
    Reproduction,
    Run,
    figures,
    run_script,
    unit_area_triangles,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"learned": system(reproduction, "Setting 1", "learned bank")}


def build(reproduction: Reproduction) -> list[Output]:
    (learned,), fold = reproduction.banks(runs(reproduction)["learned"])
    shape = unit_area_triangles(learned.shape[1])
    figure, (triangular, matrix, bank) = figures.canvas(3, 1, 4.2, 5, sharex=True)
    for axis, weights, title in (
        (triangular, shape, "(a) Triangular"),
        (bank, learned, f"(c) Learned for EEG, fold {fold}"),
    ):
        axis.set_prop_cycle(color=figures.SERIES_COLOURS[:2])
        axis.plot(FREQUENCIES, weights, linewidth=0.8)
        figures.label(axis, title, y="Weight")
    extent = (0, FREQUENCIES[-1], 0.5, shape.shape[1] + 0.5)
    matrix.imshow(shape.T, "Greys", aspect="auto", origin="lower", extent=extent)
    figures.label(matrix, "(b) Shape matrix S", y="Filter")
    figures.label(bank, x="Frequency (Hz)")
    return [
        Picture(
            "fig4", "Figure 4: the triangular bank, its shape matrix, and a learned bank", figure
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
