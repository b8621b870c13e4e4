"""Table I: parameters of the CNN and of the filter-bank DNN."""

from sleepnet.experiments.filterbank.systems import system
from sleepnet.reproduction import Output, Reproduction, Run, parameter_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"learned": system(reproduction, "Setting 1", "learned bank")}


def build(reproduction: Reproduction) -> list[Output]:
    used = runs(reproduction)["learned"].recipe
    assert used.bank is not None
    rows = {
        "Filter widths": ("3, 5, 7", ", ".join(map(str, used.options["widths"]))),
        "Filters for each width, Q": ("1000", used.options["filters_per_width"]),
        "Dropout": ("0.2", used.options["dropout"]),
        "λ": ("0.0001", used.l2),
        "DNN layers": ("512, 256, 512", ", ".join(map(str, used.bank.options["hidden_units"]))),
        "DNN dropout": ("0.2", used.bank.options["dropout"]),
    }
    return [
        parameter_table("table1", "Table I: parameters of the CNN and of the filter-bank DNN", rows)
    ]


if __name__ == "__main__":
    run_script(__file__)
