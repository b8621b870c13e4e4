"""Table V: beside earlier work on MASS."""

from sleepnet.reproduction import Output, Run, Study, lines_of, metric_table, run_script

BASELINES = ("Chambon", "DeepSleepNet1", "Tsinalis")


def runs(study: Study) -> dict[str, Run]:
    if study.kind == "sleep-edf":
        return {}
    counts = study.channel_counts[::-1]
    ours = {f"Multitask 1-max CNN, P = {p}": study.run("multitask-cnn", p) for p in counts}
    return ours | {f"{name}, P = {counts[0]}": study.run(name.lower()) for name in BASELINES}


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "table5",
            "Table V: beside earlier work on MASS",
            lines_of(runs(study)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
