"""The papers' networks written the ordinary way, from stock Keras layers."""

from typing import Any

import keras
from keras import layers, ops

from sleepnet.features.shapes import whole_bin_triangles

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
    def build(self, input_shape: Any) -> None:
        self.gain = self.add_weight((129, 32), "random_normal")

    def call(self, spectra: Any) -> Any:
        return ops.matmul(spectra, ops.sigmoid(self.gain) * whole_bin_triangles(32))


@keras.saving.register_keras_serializable("baselines")
class PlainNormalisedGRUCell(layers.Layer):
    """The batch-normalised GRU as a cell for `keras.layers.RNN`. Its state counts the steps."""

    def __init__(self, units: int, steps: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units, self.steps = units, steps
        self.state_size, self.output_size = [units, 1], units

    def get_config(self) -> dict[str, int]:
        return {"units": self.units, "steps": self.steps}

    def build(self, input_shape: Any) -> None:
        units, self.places = self.units, []
        for rows, size in ((input_shape[-1], 3 * units), (units, 2 * units), (units, units)):
            self.places.append(
                [
                    self.add_weight((rows, size), "orthogonal", regularizer=_L2),
                    self.add_weight((size,), keras.initializers.Constant(0.1)),
                    self.add_weight((self.steps, size), "zeros", trainable=False),
                    self.add_weight((self.steps, size), "ones", trainable=False),
                ]
            )
        self.gate_offset = self.add_weight((2 * units,), "ones")
        self.candidate_offset = self.add_weight((units,), "zeros")

    def _normalised(self, place: int, values: Any, step: Any, training: bool) -> Any:
        kernel, scale, means, variances = self.places[place]
        values = ops.matmul(values, kernel)
        if training:
            mean, variance = ops.moments(values, [0])
            rate = 0.05 * ops.one_hot(step, self.steps)[:, None]
            means.assign(means + rate * (mean - means))
            variances.assign(variances + rate * (variance - variances))
        else:
            mean, variance = ops.take(means, step, 0), ops.take(variances, step, 0)
        return ops.batch_normalization(values, mean, variance, -1, scale=scale, epsilon=1e-5)

    def call(self, inputs: Any, states: Any, training: bool = False) -> Any:
        previous, counter = states
        step = ops.cast(counter[0, 0], "int32")
        for_gates, for_candidate = ops.split(
            self._normalised(0, inputs, step, training), [2 * self.units], axis=1
        )
        gates = for_gates + self._normalised(1, previous, step, training) + self.gate_offset
        reset, update = ops.split(ops.sigmoid(gates), 2, axis=1)
        recalled = self._normalised(2, reset * previous, step, training) + self.candidate_offset
        state = update * previous + (1 - update) * ops.tanh(for_candidate + recalled)
        return state, [state, counter + 1]


def seqsleepnet(channels: int, length: int, *, stock_gru: bool = False) -> keras.Model:
    """Reads standardised spectrograms, one input for each channel."""

    def recurrent(values: Any) -> Any:
        if stock_gru:
            one_way = layers.GRU(64, return_sequences=True, kernel_regularizer=_L2)
        else:
            one_way = layers.RNN(PlainNormalisedGRUCell(64, values.shape[1]), return_sequences=True)
        states = layers.Bidirectional(one_way)(layers.Dropout(0.25)(values))
        return layers.Dense(128, kernel_regularizer=_L2)(layers.Dropout(0.25)(states))

    windows = [keras.Input((length, 29, 129)) for _ in range(channels)]
    banked = [PlainFilterbank()(ops.reshape(window, (-1, 29, 129))) for window in windows]
    frames = recurrent(layers.Concatenate()(banked))
    attention = layers.Softmax(axis=1)(layers.Dense(1, use_bias=False)(frames))
    epochs = ops.reshape(ops.sum(attention * frames, axis=1), (-1, length, 128))
    return _compiled(
        keras.Model(windows, layers.Dense(5, kernel_regularizer=_L2)(recurrent(epochs)))
    )
