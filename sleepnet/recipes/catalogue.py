"""The models that have a name, each under the recipes `paper`, `released` and `quick`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.recipes.recipe import RECIPES, Recipe, context, sequence

Recipes = tuple[Recipe, Recipe, Recipe]


def _quick(paper: Recipe, options: Mapping[str, Any], **settings: Any) -> Recipe:
    """AdamW with a cosine decay, for at most `max_steps`, on all the subjects outside the test."""
    base = Recipe("quick", paper.network, {**paper.options, **options}, passes=40, min_steps=30)
    base = replace(base, sampling="random", cosine=True, weight_decay=0.05, clip_norm=1.0)
    return replace(base, **settings)


def _banks(on_mass: bool) -> Recipes:
    options = {"hidden_units": [512, 256, 512], "dropout": 0.2, "drop_weights": True}
    paper = Recipe("paper", "FilterbankDNN", options, 200, 200, sampling="balanced")
    released = replace(paper, name="released", sampling="balanced-reshuffled")
    released = released.with_options(drop_weights=False)
    if on_mass:
        released = replace(released, passes=50).with_options(dropout=0.0)
    narrow = {"hidden_units": [64, 32, 64], "dropout": 0.0, "drop_weights": False}
    quick = _quick(paper, narrow, batch_size=200, passes=1, max_steps=1500, learning_rate=1e-2)
    return paper, released, replace(quick, sampling="balanced", weight_decay=0.0)


def _banked(paper: Recipe, released: Mapping[str, Any], quick: Recipe, on_mass: bool) -> Recipes:
    paper = replace(paper, batch_size=200, passes=200, sampling="balanced", l2=1e-3)
    paper = replace(paper, validate_every=50)
    code = replace(paper, name="released", sampling="balanced-fixed", l2_over="released")
    code = replace(code, select_by="output-accuracy").with_options(**released)
    banks = _banks(on_mass)
    return (
        replace(paper, bank=banks[0]),
        replace(code, bank=banks[1]),
        replace(quick, bank=banks[2]),
    )


def _one_max(on_mass: bool) -> Recipes:
    paper = Recipe(
        "paper", "OneMaxCNN", {"filters_per_width": 1000, "widths": [3, 5, 7], "dropout": 0.2}
    )
    quick = _quick(paper, {"filters_per_width": 100}, batch_size=100, max_steps=500)
    return _banked(paper, {}, replace(quick, learning_rate=4e-3), on_mass)


def _deep_cnn(on_mass: bool) -> Recipes:
    paper = Recipe(
        "paper",
        "DeepCNN",
        {"maps": 96, "dense_units": 1024, "pool_frequency": False, "dropout": 0.2},
    )
    narrow = {"maps": 16, "dense_units": 128, "pool_frequency": True}
    quick = _quick(paper, narrow, batch_size=48, max_steps=500, learning_rate=8e-3)
    return _banked(paper, {"pool_frequency": True}, quick, on_mass)


def _recurrent(paper: Recipe, released: Mapping[str, Any], quick: Recipe) -> Recipes:
    code = replace(paper, name="released", sampling="shuffled-once", l2_over="released")
    code = replace(code, loss_scale=paper.batch_size, select_by="output-accuracy")
    return paper, replace(code, later_wins_ties=True).with_options(**released), quick


_ENCODER = {"cell": "normalised-gru", "filters": 32, "units": 64, "depth": 1, "dropout": 0.25}
_NARROW_ENCODER = {"units": 32}


def _seqsleepnet(on_mass: bool) -> Recipes:
    paper = Recipe("paper", "SeqSleepNet", _ENCODER, l2=1e-3, validate_every=100)
    released = {"cell": "normalised-lstm", "attention_units": 64, "head_per_position": True}
    quick = _quick(
        paper, _NARROW_ENCODER | sequence(10), batch_size=32, max_steps=700, learning_rate=1e-2
    )
    return _recurrent(paper, released, quick)


def _attention_rnn(on_mass: bool) -> Recipes:
    paper = Recipe("paper", "AttentionRNN", _ENCODER, passes=20, l2=1e-3, validate_every=500)
    quick = _quick(paper, _NARROW_ENCODER, batch_size=128, max_steps=560, learning_rate=1e-2)
    paper, code, quick = _recurrent(paper, {"cell": "gru", "attention_units": 32}, quick)
    return paper, replace(code, revision=2), quick


_BRANCHES = {"view": "signal", "filters": 64, "dropout": 0.5, "momentum": 0.999}
_NARROW_BRANCHES = {"filters": 8, "dropout": 0.125, "momentum": 0.9}


def _end_to_end_deepsleepnet(on_mass: bool) -> Recipes:
    options = _BRANCHES | {"units": 512}
    paper = Recipe("paper", "EndToEndDeepSleepNet", options, l2=1e-3, validate_every=100)
    narrow = _NARROW_BRANCHES | {"units": 32}
    quick = _quick(paper, narrow, batch_size=6, max_steps=400, learning_rate=1e-2, xla=True)
    return _recurrent(replace(paper, revision=2), {}, replace(quick, revision=2))


def _as_released(released: Recipe, quick: Recipe) -> Recipes:
    """For a baseline whose training the papers do not print."""
    return replace(released, name="paper"), released, quick


def _deepsleepnet1(on_mass: bool) -> Recipes:
    code = Recipe("released", "DeepSleepNet1", _BRANCHES, 100, 100, sampling="balanced")
    code = replace(code, l2=1e-3, l2_over="released", validate_every=0)
    quick = _quick(
        code, _NARROW_BRANCHES, batch_size=64, max_steps=400, learning_rate=1e-2, xla=True
    )
    return _as_released(code, quick)


def _chambon(on_mass: bool) -> Recipes:
    code = Recipe("released", "Chambon", {"view": "signal", "filters": 8}, 100, 200)
    code = replace(code, sampling="balanced-fixed", learning_rate=1e-3, loss_scale=100)
    code = replace(code, validate_every=0, select_by="loss", patience=5)
    narrow = {"filters": 4, "standardise": True}
    quick = _quick(code, narrow, batch_size=24, max_steps=300, learning_rate=1e-2)
    return _as_released(code, quick)


def _tsinalis(on_mass: bool) -> Recipes:
    options = {"view": "signal", "filters": 20, "second_filters": 400, "dense_units": 500}
    code = Recipe("released", "Tsinalis", options, 100, 200, sampling="balanced", l2=1e-3)
    code = replace(code, validate_every=0, patience=5)
    narrow = {"filters": 2, "second_filters": 4, "dense_units": 32}
    quick = _quick(code, narrow, batch_size=24, max_steps=250, learning_rate=2e-3, xla=True)
    return _as_released(code, quick)


def _stage_transition(on_mass: bool) -> Recipes:
    options = {
        "view": "signal-to-49-hz",
        "first_filters": 4,
        "filters": 16,
        "stride": 2,
        "dropout": 0.5,
    }
    options |= {"confusion": True, "transition": True, "shortcut": False, "balance": 1.0}
    options |= {"two_biases": True}
    paper = Recipe("paper", "StageTransitionNet", options, passes=150, sampling="tiled")
    paper = replace(paper, learning_rate=1e-3, l2=1e-3, loss_scale=25)
    paper = replace(paper, keep_last_batch=True, adam="pytorch")
    paper = replace(paper, validate_every=0, select_by="macro-f1", patience=50)
    code = replace(paper, name="released", loss_scale=2, validate_on="windows")
    narrow = {"first_filters": 8, "filters": 8, "stride": 16, "dropout": 0.25, "shortcut": True}
    narrow |= {"balance": 0.25, **sequence(12)}
    quick = _quick(paper, narrow, batch_size=12, max_steps=1500, learning_rate=1e-2, xla=True)
    return paper, code.with_options(view="signal-to-49.9-hz", shortcut=True), quick


def _best(on_mass: bool) -> Recipes:
    """It comes from no paper, so it has one recipe."""
    options = {
        "view": "ranked-summaries",
        "scales": ["relative", "absolute", "rank"],
        "waveform": True,
        "members": 6,
        "dilations": [1, 2, 4, 8],
        "channel_dropout": 0.125,
        "second_pass": 0.4,
    }
    quick = _quick(Recipe("quick", "BestStager"), options, batch_size=72, learning_rate=6e-3)
    quick = replace(quick, passes=18, min_steps=100, max_steps=20_000, xla=True)
    return quick, quick, quick


MODELS: dict[str, tuple[Callable[[bool], Recipes], Mapping[str, Any]]] = {
    "best": (_best, sequence(32)),
    "multitask-cnn": (_one_max, context(outputs=1)),
    "one-to-one-cnn": (_one_max, context()),
    "many-to-one-cnn": (_one_max, context(inputs=1)),
    "multitask-deep-cnn": (_deep_cnn, context(outputs=1)),
    "one-to-one-deep-cnn": (_deep_cnn, context()),
    "many-to-one-deep-cnn": (_deep_cnn, context(inputs=1)),
    "chambon": (_chambon, context(inputs=1)),
    "deepsleepnet1": (_deepsleepnet1, context()),
    "tsinalis": (_tsinalis, context(inputs=2)),
    "seqsleepnet": (_seqsleepnet, sequence(20)),
    "e2e-arnn": (_attention_rnn, context()),
    "multitask-e2e-arnn": (_attention_rnn, context(outputs=1)),
    "e2e-deepsleepnet": (_end_to_end_deepsleepnet, sequence(20)),
    "stage-transition": (_stage_transition, sequence(25)),
}


def recipe_for(model: str, recipe: str, *, on_mass: bool = False) -> Recipe:
    if recipe not in RECIPES:
        raise SleepnetError(f"--recipe {recipe}: choose from {', '.join(RECIPES)}.")
    if model not in MODELS:
        raise SleepnetError(
            f"--model {model}: choose from {', '.join(MODELS)}, or give package.module:function. "
            "To start from trained weights, use --from."
        )
    recipes, shape = MODELS[model]
    chosen = recipes(on_mass)[RECIPES.index(recipe)]
    return replace(chosen, options={**shape, **chosen.options})


def custom_recipe(options: Mapping[str, Any], recipe: str) -> Recipe:
    """A researcher's model trains as the papers' network of the same shape does."""
    inputs, outputs = len(options["input_offsets"]), len(options["output_offsets"])
    like = recipe_for("seqsleepnet" if inputs == outputs > 1 else "multitask-cnn", recipe)
    rate = min(like.learning_rate, 3e-3)
    return replace(like, network="CustomStager", options=options, bank=None, learning_rate=rate)
