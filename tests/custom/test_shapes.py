"""What is read off a researcher's model, and how their code travels."""

import sys
from functools import partial
from types import ModuleType

import keras
import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.custom.functions import OwnModel, describe, own_classes
from sleepnet.custom.loss import CompiledLoss, obeys_weights
from sleepnet.custom.restoring import every_keras_object, restored
from sleepnet.custom.sending import packed, unpacked
from sleepnet.features.about import UNKNOWN, About

IMAGE = (29, 129, 1)


class Shaped:
    """All that `describe` asks of a model. Each of its outputs is `row`."""

    def __init__(self, reads, gives, row=(0, 0, 0, 0, 0)):
        self.input_shape, self.output_shape, self.row = (None, *reads), (None, *gives), row

    def __call__(self, inputs):
        assert inputs.shape[1:] == self.input_shape[1:]
        return keras.ops.convert_to_tensor(np.tile(np.float32(self.row), (len(inputs), 3, 1)))


@pytest.mark.parametrize(
    ("reads", "gives", "view", "inputs", "outputs"),
    [
        (IMAGE, (5,), "spectrogram", [0], [0]),
        (IMAGE, (5, 5), "spectrogram", [0], [-2, -1, 0, 1, 2]),
        ((5, *IMAGE), (5,), "spectrogram", [-2, -1, 0, 1, 2], [0]),
        ((2, 3000, 1), (2, 5), "signal", [0, 1], [0, 1]),
    ],
)
def test_the_shapes_say_what_a_model_reads_and_gives(reads, gives, view, inputs, outputs):
    found = describe(Shaped(reads, gives), "f", 1)
    assert (found["view"], found["input_offsets"], found["output_offsets"]) == (
        view,
        inputs,
        outputs,
    )


@pytest.mark.parametrize(
    ("reads", "gives", "side"),
    [
        ((None, *IMAGE), (5,), "input"),
        ((2, 2, *IMAGE), (5,), "input"),
        (IMAGE, (4,), "output"),
        (IMAGE, (4, 5), "output"),
        (IMAGE, (1, 1, 5), "output"),
        ((5, *IMAGE), (3, 5), "output"),
    ],
)
def test_shapes_that_say_nothing_are_refused(reads, gives, side):
    with pytest.raises(SleepnetError, match=f"its {side} is"):
        describe(Shaped(reads, gives), "f", 1)


@pytest.mark.parametrize(
    ("row", "are_probabilities"),
    [((1, 0, 0, 0, 0), True), ((2, -1, 0, 0, 0), False), ((0.99, 0, 0, 0, 0), False)],
)
def test_probabilities_are_told_from_logits(row, are_probabilities):
    assert describe(Shaped(IMAGE, (5,), row), "f", 1)["gives_probabilities"] == are_probabilities


def small(outputs=(5,), layer=None):
    inputs = keras.Input(outputs)
    return keras.Model(inputs, (layer or keras.layers.Identity())(inputs))


def test_a_function_need_not_take_the_channels_but_must_return_one_whole_model():
    def keyword(*, size, **more):
        return small((size,))

    assert OwnModel(keyword, {"size": 7}).build(2).input_shape == (None, 7)
    assert OwnModel(partial(keyword, text="x" * 99)).title == f"keyword(text={'x' * 40})"
    inputs = keras.Input((5,))
    two = keras.Model(inputs, [keras.layers.Identity()(inputs) for _ in range(2)])
    for function, words in (
        (lambda _: two, "one keras.Input and one output"),
        (lambda _: Shaped(IMAGE, (5,)), "must return a Keras model"),
        (small(), "needs fresh weights"),
        (7, "needs fresh weights"),
    ):
        with pytest.raises(SleepnetError, match=words):
            OwnModel(function).build(1)


class Own(keras.layers.Identity):
    pass


def test_only_a_model_with_own_layers_has_own_classes():
    with keras.saving.custom_object_scope({}), pytest.MonkeyPatch.context() as patch:
        patch.setitem(keras.saving.get_custom_objects(), "mine>small", small)
        assert own_classes(small()) == {}
        found = own_classes(small(layer=Own()))
    assert found["Own"] is Own and found["mine>small"] is small


@pytest.mark.parametrize("outputs", [(5,), (3, 5)])
def test_a_loss_that_takes_its_own_mean_ignores_the_weights_of_stages(outputs):
    for loss, obeys in (("categorical_crossentropy", True), (keras.losses.Dice(), False)):
        model = small(outputs)
        model.compile(None, loss)
        assert obeys_weights(model, CompiledLoss(True, True)) == obeys


def test_what_a_fold_has_changed_is_restored():
    layer = keras.layers.Dense(1, kernel_initializer="ones")
    layer.build((None, 1))
    objects = [own for own in every_keras_object() if own is layer or own is layer.kernel]
    with restored(objects):
        layer.kernel.assign([[5.0]])
        layer.kernel.trainable = layer._trainable = False
    assert layer.kernel.numpy().item() == 1 and layer.kernel.trainable and layer.trainable


def test_a_users_module_and_classes_travel_by_value(monkeypatch):
    module = ModuleType("travels")
    module.__file__ = "/own/travels.py"
    exec(
        "def twice(x): return 2 * x\ndef late(): import travels\nclass Kind: get_config = 1",
        vars(module),
    )
    monkeypatch.setitem(sys.modules, "travels", module)
    with pytest.raises(SleepnetError, match="late imports travels inside a function"):
        packed(module.late)
    sent = packed(module.twice, {"mine>a>b": module.Kind})
    monkeypatch.delitem(sys.modules, "travels")
    monkeypatch.setitem(keras.saving.get_custom_objects(), "mine>a>b", None)
    assert unpacked(sent)(4) == 8
    kind = keras.saving.get_custom_objects()["mine>a>b"]
    assert (kind.__name__, keras.saving.get_registered_name(kind)) == ("Kind", "mine>a>b")


def test_what_a_model_inherits_from_the_layers_that_it_has():
    def inherited(*parts):
        (found := About()).inherit(parts)
        return found.learned_from, found.subjects, found.licence, found.published_parts

    published = About(name="p", licence="MIT")
    assert inherited(published, About(learned_from=["n"], subjects=["s"])) == (
        ["n"],
        ["s"],
        "MIT",
        ["p"],
    )
    assert inherited(About()) == ([], [UNKNOWN], None, None)
    assert inherited(About(name="p, fine-tuned", licence="MIT", learned_from=["n"]))[1:] == (
        [UNKNOWN],
        "MIT",
        ["p"],
    )
    found = About.of({"name": "a", "later": 1})
    assert (found.name, found.other) == ("a", {"later": 1})
