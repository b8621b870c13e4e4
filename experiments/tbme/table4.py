"""Table IV: beside earlier work on Sleep-EDF."""

from sleepnet.reproduction import Output, Run, Study, lines_of, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    if study.kind == "mass":
        return {}
    counts = reversed(study.channel_counts[:2])
    return {f"Multitask 1-max CNN, P = {p}": study.run("multitask-cnn", p) for p in counts}


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "table4",
            "Table IV: beside earlier work on Sleep-EDF",
            lines_of(runs(study)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
