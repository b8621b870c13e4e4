"""Table I: parameters of the 1-max CNN."""

from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import Output, Reproduction, Run, parameter_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"multitask": system(reproduction, "One-to-many")}


def build(reproduction: Reproduction) -> list[Output]:
    used = runs(reproduction)["multitask"].recipe
    rows = {
        "Filter widths": ("3, 5, 7", ", ".join(map(str, used.options["widths"]))),
        "Filters for each width, Q": ("varied, up to 1000", used.options["filters_per_width"]),
        "Output context size": ("3", len(used.options["output_offsets"])),
        "Dropout": ("0.2", used.options["dropout"]),
        "λ": ("0.001", used.l2),
    }
    return [parameter_table("table1", "Table I: parameters of the 1-max CNN", rows)]


if __name__ == "__main__":
    run_script(__file__)
