"""SeqSleepNet on Sleep-EDF, from scratch and fine-tuned from MASS."""

from dataclasses import replace
from typing import Any

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    OVERALL,
    TRANSFER,
    Output,
    Reproduction,
    Run,
    metric_table,
    rows_of,
    run_script,
    sequence,
)

ABSENT = "It belongs to Sleep-EDF. On other data than MASS, --only transfer trains it all the same."
SOURCE = (
    'The published figures are not from the SeqSleepNet paper. They are from Phan et al., "Towards '
    'More Accurate Automatic Sleep Staging via Deep Transfer Learning" (IEEE TBME, arXiv '
    "1907.13177), as a figure in pquochuy/sleep_transfer_learning shows them. The journal's table "
    "may differ."
)
CHECKPOINT = "seqsleepnet-mass-eeg-eog"
ITS_SHAPE: dict[str, Any] = {
    "cell": "normalised-lstm",
    "filters": 32,
    "units": 64,
    "attention_units": 64,
    "depth": 1,
    "head_per_position": False,
    "view": "spectrogram",
}
QUICK_TUNING = {"batch_size": 16, "passes": 40, "max_steps": 250, "learning_rate": 2e-3}


def from_scratch(reproduction: Reproduction, channels: int) -> Run:
    if reproduction.recipe == "quick":
        return seqsleepnet(reproduction, channels=channels)
    return reproduction.run("seqsleepnet", channels, case=TRANSFER)


def fine_tuned(reproduction: Reproduction) -> Run:
    settings = {"new_scaler": True} | (QUICK_TUNING if reproduction.recipe == "quick" else {})
    options = ITS_SHAPE | sequence(20)
    run = reproduction.run("seqsleepnet", 2, settings=settings, case=TRANSFER, **options)
    return replace(run, model="seqsleepnet, fine-tuned", initial=CHECKPOINT)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    is_wanted = reproduction.kind == "sleep-edf" or reproduction.was_asked_for("transfer")
    # The checkpoint has seen every night of MASS.
    if not is_wanted or reproduction.kind == "mass" or reproduction.is_rescored:
        return {}
    if 2 not in reproduction.channel_counts:
        return {"From scratch, EEG": from_scratch(reproduction, 1)}
    return {
        "Fine-tuned from MASS, EEG and EOG": fine_tuned(reproduction),
        "From scratch, EEG": from_scratch(reproduction, 1),
        "From scratch, EEG and EOG": from_scratch(reproduction, 2),
    }


def build(reproduction: Reproduction) -> list[Output]:
    title = "SeqSleepNet-20 from scratch, and fine-tuned from MASS"
    return [
        metric_table(
            reproduction, "transfer", title, rows_of(runs(reproduction)), OVERALL, [SOURCE]
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
