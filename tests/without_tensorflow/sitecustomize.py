"""With this folder on PYTHONPATH, Python acts as if TensorFlow were not installed."""

import sys

sys.modules["tensorflow"] = None
