"""Table IV: beside earlier work on Sleep-EDF."""

from sleepnet.reproduction import Output, Reproduction, Run, metric_table, rows_of, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    if reproduction.kind == "mass":
        return {}
    counts = reversed(reproduction.channel_counts[:2])
    return {f"Multitask 1-max CNN, P = {p}": reproduction.run("multitask-cnn", p) for p in counts}


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table4",
            f"Table IV: beside earlier work{reproduction.on_data('sleep-edf')}",
            rows_of(runs(reproduction)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
