"""The EMBC paper's conclusion, tested."""

from sleepnet.experiments.filterbank.systems import BANKS, all_systems, protocols
from sleepnet.reproduction import Claim, Output, Run, Study, claims_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return all_systems(study)


def build(study: Study) -> list[Output]:
    claims = []
    for setting in protocols(study):
        learned, triangular = (f"{setting}, {bank}" for bank in BANKS)
        sides = runs(study)[learned], runs(study)[triangular]
        text = f"The learned bank beats the triangular one: {setting}"
        printed = ("table2", learned, triangular)
        claims += [Claim(text, *sides, printed, metric) for metric in ("accuracy", "macro_f1")]
    return [claims_table(study, claims)]


if __name__ == "__main__":
    run_script(__file__)
