"""Section V-D2: errors of SeqSleepNet-20 on transitioning and other epochs."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import UNSCORED, Output, Run, Study, metric_table, run_script, share_line


def runs(study: Study) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(study)}


def build(study: Study) -> list[Output]:
    (run,) = runs(study).values()
    result = study.finished(run)
    changing, wrong = result.transitions(), result.stages != result.reference
    lines = [
        share_line("Transitioning epochs", run, changing, result.reference != UNSCORED),
        share_line("Errors that lie on transitioning epochs", run, changing, wrong),
        share_line("Error rate on transitioning epochs", run, wrong, changing),
        share_line("Error rate on other epochs", run, wrong, ~changing),
    ]
    return [
        metric_table(
            study,
            "transitions",
            "Section V-D2: errors of SeqSleepNet-20 on transitioning and other epochs",
            lines,
            ["share"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
