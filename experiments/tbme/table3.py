"""Table III: every scheme with both networks."""

from sleepnet.experiments.tbme.systems import BASES, SCHEMES, system
from sleepnet.reproduction import (
    OVERALL,
    Output,
    Reproduction,
    Run,
    metric_table,
    rows_of,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        f"{scheme} + {base}, P = {channels}": system(reproduction, scheme, base, channels)
        for base in BASES
        for scheme in SCHEMES
        for channels in reproduction.channel_counts
    }


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table3",
            "Table III: every scheme with both networks",
            rows_of(runs(reproduction)),
            OVERALL,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
