"""The authors' EEG + EOG weights as they are, fine-tuned, and the same network from scratch."""

from dataclasses import replace

from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import System, paired_table, publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.inference.scorers import scorer_of
from sleepnet.pretrained.catalogue import locate_model
from sleepnet.pretrained.loading import load_network
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run
from sleepnet.workflows.planning import fine_tuning_recipe


def main() -> None:
    parser = cohort_parser(__doc__)
    parser.add_argument("--from", dest="initial", default="seqsleepnet-mass-eeg-eog")
    options = parser.parse_args()
    path = locate_model(options.initial).absolute()
    start = load_network(path)
    dataset = folded(options.cohort, start.channels)
    recipe = fine_tuning_recipe(start, "quick")
    tuned = Run(dataset, "fine-tuned", start.channels, recipe, initial=path)
    shape = {name: getattr(start, name) for name in ("cell", "attention_units")}
    fresh = replace(recipe.with_options(**shape), learning_rate=5e-3)
    scratch = Run(dataset, "from scratch", start.channels, fresh)
    execute([tuned, scratch], Compute(jobs=options.jobs))
    untuned = scorer_of(start).predictions(dataset.nights).matrices()
    entries = [
        System.of("Fine-tuned", tuned),
        System("As they are, adapted to each night", untuned, 0.0),
        System.of("From scratch, same network and steps", scratch),
    ]
    table = paired_table("finetuning", f"The authors' weights on {dataset.name}", entries)
    command = f"python -m ablations.finetuning {as_printed(options.cohort)}"
    publish(
        options.out, "finetuning", dataset, "Fine-tuning the authors' SeqSleepNet", command, [table]
    )


if __name__ == "__main__":
    raise SystemExit(as_command(main))
