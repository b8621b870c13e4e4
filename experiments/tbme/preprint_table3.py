"""The preprint's Table III: the rows that the journal version dropped."""

from sleepnet.reproduction import OVERALL, Output, Run, Study, lines_of, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {
        f"{name}, P = {channels}": study.run(name.lower(), channels)
        for name in ("Tsinalis", "DeepSleepNet1")
        for channels in study.channel_counts
        if study.kind != "sleep-edf"
    }


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "preprint_table3",
            "The preprint's Table III: the rows that the journal version dropped",
            lines_of(runs(study)),
            OVERALL,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
