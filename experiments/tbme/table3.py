"""Table III: every scheme with both networks."""

from sleepnet.experiments.tbme.systems import BASES, SCHEMES, system
from sleepnet.reproduction import OVERALL, Output, Run, Study, lines_of, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {
        f"{scheme} + {base}, P = {channels}": system(study, scheme, base, channels)
        for base in BASES
        for scheme in SCHEMES
        for channels in study.channel_counts
    }


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "table3",
            "Table III: every scheme with both networks",
            lines_of(runs(study)),
            OVERALL,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
