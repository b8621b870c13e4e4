from typing import Any

import numpy as np
from keras import ops

from sleepnet.features.spectrogram import unit_area_triangles
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager

BANK_FILTERS = 20


class BankedStager(Stager):
    """A network behind one frozen filter bank for each channel, triangular until one is learned."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        triangles = np.stack([unit_area_triangles(BANK_FILTERS)] * len(self.channels))
        self.banks = self.add_weight(triangles.shape, "zeros", trainable=False, name="banks")
        self.banks.assign(triangles)
        self.scaler = Standardise((len(self.channels), BANK_FILTERS))

    def project(self, epochs: Any) -> Any:
        if not isinstance(epochs, np.ndarray):
            return ops.einsum("...cb,cbf->...cf", epochs, ops.cast(self.banks, epochs.dtype))
        banks = self.banks.numpy()
        filtered = [
            epochs[..., c, :].reshape(-1, banks.shape[1]) @ banks[c] for c in range(len(banks))
        ]
        return np.stack(filtered, axis=1).reshape(*epochs.shape[:-1], BANK_FILTERS)
