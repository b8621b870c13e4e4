"""The EMBC paper's conclusion, tested."""

from sleepnet.experiments.filterbank.systems import BANKS, all_systems, protocols
from sleepnet.reproduction import Claim, Output, Reproduction, Run, claims_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return all_systems(reproduction)


def build(reproduction: Reproduction) -> list[Output]:
    claims = []
    for setting in protocols(reproduction):
        learned, triangular = (f"{setting}, {bank}" for bank in BANKS)
        sides = runs(reproduction)[learned], runs(reproduction)[triangular]
        text = f"The learned bank beats the triangular one: {setting}"
        printed = ("table2", learned, triangular)
        claims += [Claim(text, *sides, printed, metric) for metric in ("accuracy", "macro_f1")]
    return [claims_table(reproduction, claims)]


if __name__ == "__main__":
    run_script(__file__)
