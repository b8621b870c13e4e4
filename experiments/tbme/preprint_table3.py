"""The preprint's Table III: the rows that the journal version dropped."""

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
        f"{name}, P = {channels}": reproduction.run(name.lower(), channels)
        for name in ("Tsinalis", "DeepSleepNet1")
        for channels in reproduction.channel_counts
        if reproduction.kind != "sleep-edf"
    }


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "preprint_table3",
            "The preprint's Table III: the rows that the journal version dropped",
            rows_of(runs(reproduction)),
            OVERALL,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
