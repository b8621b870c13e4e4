"""Turn the options of `prepare`, `crossval` and `train` into a dataset and a run."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.cli.options import requested_labels
from sleepnet.datasets.authors_weights import locate_model
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.datasets.dataset import Dataset
from sleepnet.errors import SleepnetError, log
from sleepnet.recipes.catalogue import MODELS, custom_recipe, recipe_for
from sleepnet.recipes.recipe import AUTHORS, sequence
from sleepnet.runs import authors
from sleepnet.runs.run import Run
from sleepnet.runs.sources import NAMED, named_dataset, with_folds
from sleepnet.signals.units import parse_unit_option


def reading_options(
    options: argparse.Namespace, preferred: Mapping[str, str] | None = None
) -> ReadingOptions:
    if options.unit:
        parse_unit_option(options.unit)
    labels = requested_labels(options)
    return ReadingOptions(
        labels, preferred or {}, options.unit, options.stage_codes, options.epoch_seconds
    )


def dataset_from(
    options: argparse.Namespace,
    roles: Sequence[str] | None,
    preferred: Mapping[str, str] | None = None,
) -> Dataset:
    data, protocol = getattr(options, "data", None), getattr(options, "protocol", None)
    if options.source not in NAMED:
        if data or protocol:
            raise SleepnetError(
                "--data and --protocol are for sleep-edf and mass. Leave them out for a cohort."
            )
        return cohort(Path(options.source), roles, reading_options(options, preferred))
    if reading_options(options) != ReadingOptions():
        raise SleepnetError(
            f"{options.source} has fixed channels and units. Leave out those options."
        )
    labels_only = getattr(options, "recipe", None) == AUTHORS
    dataset = named_dataset(options.source, data, protocol, labels_only=labels_only)
    if lacking := [role for role in roles or () if role not in dataset.roles]:
        raise SleepnetError(
            f"{options.source} has no usable {lacking[0].upper()}. Give --channels "
            f"{','.join(dataset.roles)}."
        )
    return dataset


def run_from(options: argparse.Namespace) -> tuple[Run, Any]:
    """The run, on a dataset that may have no folds yet, and the model it starts from, if any."""
    start = None
    if options.initial:
        run, start = _fine_tuning(options)
    elif ":" in (options.model or ""):
        from sleepnet.models.custom import describe

        dataset = dataset_from(options, options.channels)
        channels = options.channels or dataset.roles
        recipe = custom_recipe(describe(options.model, len(channels)), options.recipe)
        run = Run(dataset, options.model, channels, recipe)
    else:
        model = options.model or "best"
        recipe = recipe_for(model, options.recipe, on_mass=options.source == "mass")
        dataset = dataset_from(options, options.channels)
        run = Run(dataset, model, options.channels or dataset.roles, recipe)
    recipe = replace(run.recipe, mixed=options.precision == "mixed")
    return replace(run, recipe=recipe, seed=options.seed), start


def crossval_run(options: argparse.Namespace) -> Run:
    if options.recipe == AUTHORS:
        return _authors_run(options)
    run, _ = run_from(options)
    run = replace(run, dataset=with_folds(run.dataset, options.folds, options.source))
    if options.banks == AUTHORS:
        authors.require_folds_for_banks(run.dataset)
        if run.recipe.bank is None:
            raise SleepnetError(f"--banks authors: {run.model} reads no fixed bank. Leave it out.")
        run = replace(run, recipe=replace(run.recipe, authors_banks=True))
    return run


def counterpart(run: Run) -> authors.AuthorsRun | None:
    """The authors' own run of the same system, if they released its outputs."""
    if run.model not in MODELS or isinstance(run, authors.AuthorsRun):
        return None
    recipe = recipe_for(run.model, "released", on_mass=run.dataset.name == "mass")
    if recipe.is_sequence:
        recipe = recipe.with_options(**sequence(run.recipe.window_epochs))
    return authors.authors_run(run.dataset, run.model, run.channels, recipe)


def _authors_run(options: argparse.Namespace) -> Run:
    dataset = with_folds(dataset_from(options, options.channels), options.folds, options.source)
    authors.require_folds_for_outputs(dataset)
    model, channels = options.model or "best", options.channels or dataset.roles
    if model in MODELS and not options.initial:
        recipe = recipe_for(model, "released", on_mass=dataset.name == "mass")
        if (run := authors.authors_run(dataset, model, channels, recipe)).system:
            return run
    raise SleepnetError(
        f"--recipe authors: the authors released no outputs of {options.initial or model} with "
        f"{','.join(channels)} on {dataset.name} ({dataset.protocol}). They released "
        f"{authors.released_models(dataset)}."
    )


def _fine_tuning(options: argparse.Namespace) -> tuple[Run, Any]:
    from sleepnet.models.loading import load_network
    from sleepnet.training.finetuning import fine_tuning_recipe

    path = locate_model(options.initial).absolute()
    start = load_network(path)
    name = str(start.about.get("name")).removesuffix(", fine-tuned")
    if options.model and options.model not in (name, type(start).__name__.lower()):
        raise SleepnetError(
            f"--from {options.initial} is {name}, not {options.model}. Leave out --model."
        )
    if options.channels not in (None, start.channels):
        raise SleepnetError(
            f"--from {options.initial} reads {','.join(start.channels)}. Leave out --channels, or "
            "start from a model with the channels you want."
        )
    if licence := start.about.get("licence"):
        log.warning(licence)
    dataset = dataset_from(options, start.channels, start.about.get("labels"))
    recipe = fine_tuning_recipe(start, options.recipe)
    return Run(dataset, f"{name}, fine-tuned", start.channels, recipe, initial=path), start
