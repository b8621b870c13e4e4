"""Keras layers. Importing this package starts TensorFlow, quietly."""

from sleepnet.layers.runtime import start_tensorflow

start_tensorflow()
