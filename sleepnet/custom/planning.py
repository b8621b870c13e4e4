"""Examine a researcher's code before anything trains: what it needs, and what names its run."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sleepnet.custom import fingerprint as prints
from sleepnet.custom.functions import name_of, own_classes, trained_parts
from sleepnet.custom.loss import obeys_weights
from sleepnet.custom.runs import OwnRun
from sleepnet.errors import SleepnetError, log
from sleepnet.files import fingerprint
from sleepnet.models import files
from sleepnet.pretrained.loading import load_network
from sleepnet.recipes.rules import SETTINGS

_OF_ADAM = {"learning_rate", "cosine", "adam", "weight_decay", "clip_norm"}
_UNDER_FIT = {"l2", "l2_over", "loss_scale", "revision"}  # the other settings are the trainer's


def examined(run: OwnRun, changed: Collection[str]) -> OwnRun:
    """`changed` are the settings that the user gave, none of which may be passed over."""
    code, ways, found = run.code, list[str](), dict[str, str]()
    if code.fit:
        unused = {*changed, *(["augment"] if code.augment else [])} & {*SETTINGS, "augment"}
        _refuse(unused - _UNDER_FIT, "your fit function does the training")
        ways.append(f"trained by {name_of(code.fit)}")
        found["fit"] = prints.never_again()
    if code.augment:
        ways.append(f"augmented by {name_of(code.augment)}")
        found["augment"] = prints.of_augmentation(code.augment, _window_shape(run))
    if run.initial and run.classes:  # its file does not hold what their code computes
        graph = prints.graph_of(load_network(Path(run.initial)), run.recipe)
        found["layers"] = graph or prints.never_again()
    run = replace(run, fingerprints=found, own_ways=tuple(ways))
    return _with_model(run, changed) if code.model else run


def require_loadable(run: OwnRun) -> None:
    """Before a training whose whole purpose is the file."""
    with TemporaryDirectory() as folder:
        files.save(run.built(None), path := Path(folder, "model.keras"))
        try:
            with files.own_classes_allowed(path, run.classes):
                files.load(path)
        except SleepnetError as error:
            cause = str(error.__cause__ or "it holds a function of your own").split("\n")[0][:200]
            raise SleepnetError(
                f"{run.model}: its file could not be loaded again ({cause}). Write that part with "
                "keras.ops, or as a layer that has a get_config."
            ) from error


def _with_model(run: OwnRun, changed: Collection[str]) -> OwnRun:
    model, ways = run.built(None), run.own_ways
    inner, first = model.inner, prints.checksums(model.variables)
    if not run.code.fit:
        model.refuse_own_step()
        if optimiser := getattr(inner, "optimizer", None):
            ways += (f"its own {type(optimiser).__name__}",)
            _refuse(_OF_ADAM.intersection(changed), "the model is compiled with an optimiser")
        if run.recipe.class_weight and model.own_loss and not obeys_weights(inner, model.own_loss):
            _refuse(["class_weight"], "the model's own loss takes no weight for each epoch")
    graph = prints.graph_of(model, run.recipe)
    if graph is None and not run.code.fit:
        log.warning(
            f"{run.model}: runs code that cannot be traced, so nothing shows whether it has "
            "changed. It is trained afresh each time."
        )
    given = getattr(inner, "_compile_metrics", None)
    metrics = given and prints.of_code([given._user_metrics, given._user_weighted_metrics])
    name = fingerprint([graph, first, metrics]) if graph else prints.never_again()
    weights = [variable.numpy() for variable in model.variables]
    follows_seed = prints.checksums(run.built(None).variables) == first
    return replace(
        run,
        fingerprints={**run.fingerprints, "model": name},
        own_ways=ways,
        graph=graph,
        classes=own_classes(inner),
        weights=() if follows_seed else weights,
        starts=tuple(trained_parts(inner)),
    )


def _window_shape(run: OwnRun) -> tuple[int, ...]:
    """After the frozen filter bank, where the network has one."""
    options: dict[str, Any] = {**run.recipe.options, "channels": run.channels}
    if run.code.model:
        model = run.built(None)
    else:
        model = (
            load_network(Path(run.initial))
            if run.initial
            else files.create(run.recipe.network, options)
        )
    time, _, features = model.epoch_shape
    windows = np.zeros((1, len(model.input_offsets), time, len(run.channels), features), np.float32)
    return model.project(windows).shape[1:]


def _refuse(settings: Collection[str], cause: str) -> None:
    if settings:
        raise SleepnetError(f"{min(settings)} would have no effect, because {cause}. Leave it out.")
