"""The preprint's result on MASS SS3."""

from sleepnet.reproduction import Output, Reproduction, Run, metric_table, rows_of, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    if reproduction.kind != "mass" or not reproduction.has_ss3:
        return {}
    return {"Multitask 1-max CNN, SS3": reproduction.run("multitask-cnn", 1, protocol="ss3-f4-eog")}


def build(reproduction: Reproduction) -> list[Output]:
    note = (
        "DeepSleepNet's setup, 31 folds on F4 against the left EOG. The preprint only points to it."
    )
    return [
        metric_table(
            reproduction,
            "preprint_ss3",
            "The preprint's result on MASS SS3",
            rows_of(runs(reproduction)),
            ["accuracy"],
            [note],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
