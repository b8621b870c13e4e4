"""The preprint's Table III: the rows that the journal version dropped."""

from sleepnet.cli.main import run_script
from sleepnet.reproduction.comparison import (
    OVERALL,
    lines_of,
    score_table,
)
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    return {
        f"{name}, P = {channels}": study.run(name.lower(), channels)
        for name in ("Tsinalis", "DeepSleepNet1")
        for channels in study.channel_counts
        if study.kind != "sleep-edf"
    }


def build(study: Study) -> list[Output]:
    return [
        score_table(
            study,
            "preprint_table3",
            "The preprint's Table III: the rows that the journal version dropped",
            lines_of(runs(study)),
            OVERALL,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
