"""Table V: beside earlier work on MASS."""

from sleepnet.reproduction import Output, Reproduction, Run, metric_table, rows_of, run_script

BASELINES = ("Chambon", "DeepSleepNet1", "Tsinalis")


def runs(reproduction: Reproduction) -> dict[str, Run]:
    if reproduction.kind == "sleep-edf":
        return {}
    counts = reproduction.channel_counts[::-1]
    ours = {f"Multitask 1-max CNN, P = {p}": reproduction.run("multitask-cnn", p) for p in counts}
    return ours | {f"{name}, P = {counts[0]}": reproduction.run(name.lower()) for name in BASELINES}


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table5",
            f"Table V: beside earlier work{reproduction.on_data('mass')}",
            rows_of(runs(reproduction)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
