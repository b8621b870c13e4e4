"""Section V-D2: errors of SeqSleepNet-20 on transitioning and other epochs."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    UNSCORED,
    Output,
    Reproduction,
    Run,
    metric_table,
    run_script,
    share_row,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    (run,) = runs(reproduction).values()
    result = reproduction.finished(run)
    changing, wrong = result.transitions(), result.stages != result.reference
    lines = [
        share_row("Transitioning epochs", run, changing, result.reference != UNSCORED),
        share_row("Errors that lie on transitioning epochs", run, changing, wrong),
        share_row("Error rate on transitioning epochs", run, wrong, changing),
        share_row("Error rate on other epochs", run, wrong, ~changing),
    ]
    return [
        metric_table(
            reproduction,
            "transitions",
            "Section V-D2: errors of SeqSleepNet-20 on transitioning and other epochs",
            lines,
            ["share"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
