"""The papers' networks written the ordinary way, from stock Keras layers."""

from typing import Any

import keras
from keras import layers, ops

from sleepnet.features.spectrogram import unit_area_triangles, whole_bin_triangles

_L2 = keras.regularizers.L2(1e-3 / 2)


def _compiled(model: keras.Model) -> keras.Model:
    loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    model.compile(keras.optimizers.Adam(1e-4, epsilon=1e-8), loss)
    return model


def multitask_cnn(channels: int, filters: int) -> keras.Model:
    """Reads images that have already passed the filter bank and the scaler."""
    images = keras.Input((29, 20 * channels))
    maxima = [
        layers.GlobalMaxPooling1D()(
            layers.Conv1D(filters, width, activation="relu", kernel_regularizer=_L2)(images)
        )
        for width in (3, 5, 7)
    ]
    features = layers.Dropout(0.2)(layers.Concatenate()(maxima))
    logits = layers.Dense(15, kernel_regularizer=_L2)(features)
    return _compiled(keras.Model(images, layers.Reshape((3, 5))(logits)))


class PlainFilterbank(layers.Layer):
    def __init__(self, triangles: Any) -> None:
        super().__init__()
        self.triangles = triangles
        self.gain = self.add_weight(triangles.shape, "random_normal")

    def call(self, spectra: Any) -> Any:
        return ops.matmul(spectra, ops.sigmoid(self.gain) * self.triangles)


def filterbank_dnn() -> keras.Model:
    frame = keras.Input((129,))
    values = PlainFilterbank(unit_area_triangles(20))(frame)
    for units in (512, 256, 512):
        values = layers.Dropout(0.2)(layers.Dense(units, activation="relu")(values))
    return _compiled(keras.Model(frame, layers.Dense(5)(values)))


class PlainNormalisedCell(layers.Layer):
    """A batch-normalised cell for `keras.layers.RNN`. The last part of its state counts steps."""

    memories = 0

    def __init__(self, units: int, steps: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units, self.steps = units, steps
        self.places: list[Any] = []
        self.state_size, self.output_size = [units] * (1 + self.memories) + [1], units

    def get_config(self) -> dict[str, int]:
        return {"units": self.units, "steps": self.steps}

    def add_place(self, size: int, offset: str | None) -> None:
        self.places.append(
            [
                self.add_weight((size,), keras.initializers.Constant(0.1)),
                self.add_weight((size,), offset) if offset else None,
                self.add_weight((self.steps, size), "zeros", trainable=False),
                self.add_weight((self.steps, size), "ones", trainable=False),
            ]
        )

    def add_kernels(self, *shapes: tuple[int, int]) -> None:
        self.kernels = [self.add_weight(shape, "orthogonal", regularizer=_L2) for shape in shapes]

    def normalised(self, place: int, values: Any, counter: Any, training: bool) -> Any:
        scale, offset, means, variances = self.places[place]
        step = ops.cast(counter[0, 0], "int32")
        if place < len(self.kernels):
            values = ops.matmul(values, self.kernels[place])
        if training:
            mean, variance = ops.moments(values, [0])
            # A cell cannot assign inside JAX's loop, so there the baseline is spared this work.
            if keras.config.backend() != "jax":
                rate = 0.05 * ops.one_hot(step, self.steps)[:, None]
                means.assign(means + rate * (mean - means))
                variances.assign(variances + rate * (variance - variances))
        else:
            mean, variance = ops.take(means, step, 0), ops.take(variances, step, 0)
        return ops.batch_normalization(values, mean, variance, -1, offset, scale, epsilon=1e-5)


@keras.saving.register_keras_serializable("baselines")
class PlainNormalisedGRUCell(PlainNormalisedCell):
    def build(self, input_shape: Any) -> None:
        units = self.units
        self.add_kernels((input_shape[-1], 3 * units), (units, 2 * units), (units, units))
        for size, offset in ((3 * units, None), (2 * units, "ones"), (units, "zeros")):
            self.add_place(size, offset)

    def call(self, inputs: Any, states: Any, training: bool = False) -> Any:
        previous, counter = states
        for_gates, for_candidate = ops.split(
            self.normalised(0, inputs, counter, training), [2 * self.units], axis=1
        )
        gates = for_gates + self.normalised(1, previous, counter, training)
        reset, update = ops.split(ops.sigmoid(gates), 2, axis=1)
        recalled = self.normalised(2, reset * previous, counter, training)
        state = update * previous + (1 - update) * ops.tanh(for_candidate + recalled)
        return state, [state, counter + 1]


@keras.saving.register_keras_serializable("baselines")
class PlainNormalisedLSTMCell(PlainNormalisedCell):
    memories = 1

    def build(self, input_shape: Any) -> None:
        units = self.units
        self.add_kernels((input_shape[-1], 4 * units), (units, 4 * units))
        for size, offset in ((4 * units, None), (4 * units, "zeros"), (units, "zeros")):
            self.add_place(size, offset)

    def call(self, inputs: Any, states: Any, training: bool = False) -> Any:
        previous, memory, counter = states
        sums = self.normalised(0, inputs, counter, training)
        sums += self.normalised(1, previous, counter, training)
        forget, admit, emit, candidate = ops.split(sums, 4, axis=1)
        memory = ops.sigmoid(forget) * memory + ops.sigmoid(admit) * ops.tanh(candidate)
        state = ops.sigmoid(emit) * ops.tanh(self.normalised(2, memory, counter, training))
        return state, [state, memory, counter + 1]


def seqsleepnet(channels: int, length: int, form: str = "paper") -> keras.Model:
    """Reads standardised spectrograms, one input for each channel. `form` is "paper", "released",
    or "stock-gru": the paper's without batch normalisation."""

    def recurrent(values: Any) -> Any:
        if form == "stock-gru":
            one_way = layers.GRU(64, return_sequences=True, kernel_regularizer=_L2)
        else:
            cell = PlainNormalisedLSTMCell if form == "released" else PlainNormalisedGRUCell
            one_way = layers.RNN(cell(64, values.shape[1]), return_sequences=True)
        states = layers.Dropout(0.25)(layers.Bidirectional(one_way)(layers.Dropout(0.25)(values)))
        return states if form == "released" else layers.Dense(128, kernel_regularizer=_L2)(states)

    windows = [keras.Input((length, 29, 129)) for _ in range(channels)]
    triangles = whole_bin_triangles(32)
    banked = [PlainFilterbank(triangles)(ops.reshape(each, (-1, 29, 129))) for each in windows]
    frames = hidden = recurrent(layers.Concatenate()(banked))
    head = layers.Dense(5, kernel_regularizer=_L2)
    if form == "released":
        hidden = layers.Dense(64, activation="tanh", kernel_regularizer=_L2)(frames)
        head = layers.EinsumDense("bld,ldc->blc", (length, 5), None, "lc", kernel_regularizer=_L2)
    attention = layers.Softmax(axis=1)(layers.Dense(1, use_bias=False)(hidden))
    epochs = ops.reshape(ops.sum(attention * frames, axis=1), (-1, length, 128))
    return _compiled(keras.Model(windows, head(recurrent(epochs))))
