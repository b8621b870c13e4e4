"""Which backends a test runs on. Without a mark, it runs on TensorFlow alone."""

import pytest

every_backend = pytest.mark.backends("tensorflow", "jax", "torch")
jax_only = pytest.mark.backends("jax")
essential = pytest.mark.essential
