"""SeqSleepNet on Sleep-EDF, from scratch and fine-tuned from MASS."""

from dataclasses import replace
from typing import Any

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    OVERALL,
    TRANSFER,
    Output,
    Run,
    Study,
    lines_of,
    metric_table,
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


def from_scratch(study: Study, channels: int) -> Run:
    if study.recipe == "quick":
        return seqsleepnet(study, channels=channels)
    return study.run("seqsleepnet", channels, case=TRANSFER)


def fine_tuned(study: Study) -> Run:
    settings = {"new_scaler": True} | (QUICK_TUNING if study.recipe == "quick" else {})
    options = ITS_SHAPE | sequence(20)
    run = study.run("seqsleepnet", 2, settings=settings, case=TRANSFER, **options)
    return replace(run, model="seqsleepnet, fine-tuned", initial=CHECKPOINT)


def runs(study: Study) -> dict[str, Run]:
    is_wanted = study.kind == "sleep-edf" or study.was_asked_for("transfer")
    # The checkpoint has seen every night of MASS.
    if not is_wanted or study.kind == "mass" or study.is_rescored:
        return {}
    if 2 not in study.channel_counts:
        return {"From scratch, EEG": from_scratch(study, 1)}
    return {
        "Fine-tuned from MASS, EEG and EOG": fine_tuned(study),
        "From scratch, EEG": from_scratch(study, 1),
        "From scratch, EEG and EOG": from_scratch(study, 2),
    }


def build(study: Study) -> list[Output]:
    title = "SeqSleepNet-20 from scratch, and fine-tuned from MASS"
    return [metric_table(study, "transfer", title, lines_of(runs(study)), OVERALL, [SOURCE])]


if __name__ == "__main__":
    run_script(__file__)
