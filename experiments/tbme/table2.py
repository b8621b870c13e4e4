"""Table II: parameters of the deep CNN."""

from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import Output, Reproduction, Run, parameter_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"deep": system(reproduction, "One-to-many", "deep CNN")}


def build(reproduction: Reproduction) -> list[Output]:
    used = runs(reproduction)["deep"].recipe.options
    rows = {
        "Maps of conv1 and conv2 (3 × 3)": ("96", used["maps"]),
        "pool1, time × frequency": ("2 × 1", "1 × 2" if used["pool_frequency"] else "2 × 1"),
        "Units of fc1 and fc2": ("1024", used["dense_units"]),
        "Dropout": ("0.2", used["dropout"]),
    }
    return [parameter_table("table2", "Table II: parameters of the deep CNN", rows)]


if __name__ == "__main__":
    run_script(__file__)
