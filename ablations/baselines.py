"""SleepTransformer and U-Sleep beside our other networks, and what a second EEG lead adds."""

from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import System, paired_table, publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.evaluation.bootstrap import estimates, paired_difference
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table, interval, number
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run

TITLE = "SleepTransformer and U-Sleep, and a second EEG lead"
ONE_LEAD, TWO_LEADS = ("eeg", "eog"), ("eeg:Fpz-Cz", "eeg:Pz-Oz", "eog")
NAMES = {
    "seqsleepnet": "SeqSleepNet",
    "sleeptransformer": "SleepTransformer",
    "u-sleep": "U-Sleep",
    "multitask-cnn": "Multitask 1-max CNN",
    "best": "`best`",
}
WITH_TWO_LEADS = ("sleeptransformer", "u-sleep", "multitask-cnn", "best")
NO_VERDICT = (
    "The networks are narrow, and their settings were tuned on this cohort. So this is no verdict "
    "on any paper. SleepTransformer, U-Sleep and `best` scale each night by its own signal, and "
    "the other two do not."
)


def gain_table(pairs: dict[str, tuple[Run, Run]]) -> Table:
    notes = [
        "Every system also reads the EOG. Gains are paired by subject, and their intervals do not "
        "cover the choice of seeds. U-Sleep reads one EEG at a time and adds up the results, and "
        "the others read both at once."
    ]
    table = Table("pz-oz", "What Pz-Oz adds to Fpz-Cz, seed 0", [], [], notes)
    for model, runs in pairs.items():
        one, two = (run.predictions().matrices() for run in runs)
        kappas = [estimates(own)["kappa"].value for own in (one, two)]
        gain = paired_difference(two, one, "kappa")
        table.rows.append(
            {
                "System": NAMES[model],
                "κ with Fpz-Cz": number(kappas[0], "kappa"),
                "κ with both": number(kappas[1], "kappa"),
                "Gain": number(gain.value, "kappa", "+"),
                "95 % interval": interval(gain, "kappa", "+"),
            }
        )
        table.records.append(
            {"system": NAMES[model], "kappa_one_lead": kappas[0], "kappa_two_leads": kappas[1]}
            | {f"gain_{part}": value for part, value in vars(gain).items()}
        )
    return table


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    datasets = {len(own): folded(options.cohort, own) for own in (ONE_LEAD, TWO_LEADS)}

    def run(model: str, channels: tuple[str, ...]) -> Run:
        return Run(datasets[len(channels)], model, channels, recipe_for(model, "quick"))

    single = {model: run(model, ONE_LEAD) for model in NAMES}
    pairs = {model: (single[model], run(model, TWO_LEADS)) for model in WITH_TWO_LEADS}
    execute([*single.values(), *(pair[1] for pair in pairs.values())], Compute(jobs=options.jobs))
    systems = [System.of(NAMES[model], own) for model, own in single.items()]
    comparison = paired_table("comparison", "Five networks with EEG and EOG, seed 0", systems)
    comparison.notes.append(NO_VERDICT)
    command = f"python -m ablations.baselines {as_printed(options.cohort)} --jobs 2"
    tables = [comparison, gain_table(pairs)]
    publish(options.out, "baselines", single["best"].dataset, TITLE, command, tables)


if __name__ == "__main__":
    raise SystemExit(as_command(main))
