"""The preprint's result on MASS SS3."""

from sleepnet.reproduction import Output, Run, Study, lines_of, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    if study.kind != "mass" or not study.has_ss3:
        return {}
    return {"Multitask 1-max CNN, SS3": study.run("multitask-cnn", 1, protocol="ss3-f4-eog")}


def build(study: Study) -> list[Output]:
    note = (
        "DeepSleepNet's setup, 31 folds on F4 against the left EOG. The preprint only points to it."
    )
    return [
        metric_table(
            study,
            "preprint_ss3",
            "The preprint's result on MASS SS3",
            lines_of(runs(study)),
            ["accuracy"],
            [note],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
