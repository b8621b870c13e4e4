"""The networks, as Keras models. `sleepnet.build_model` makes one from its recipe."""

import pkgutil
from importlib import import_module

import sleepnet.layers  # noqa: F401  (chooses Keras's backend, so it comes first)
from sleepnet.models.attention_rnn import AttentionRNN
from sleepnet.models.best import BestStager
from sleepnet.models.chambon import Chambon
from sleepnet.models.deep_cnn import DeepCNN
from sleepnet.models.deepsleepnet import DeepSleepNet1, EndToEndDeepSleepNet
from sleepnet.models.filterbank_dnn import FilterbankDNN
from sleepnet.models.one_max_cnn import OneMaxCNN
from sleepnet.models.robust import RobustSleepNet
from sleepnet.models.seqsleepnet import SeqSleepNet
from sleepnet.models.sleeptransformer import SleepTransformer
from sleepnet.models.stage_transition import StageTransitionNet
from sleepnet.models.stager import Stager
from sleepnet.models.tsinalis import Tsinalis
from sleepnet.models.u_sleep import USleep

__all__ = [
    "AttentionRNN",
    "BestStager",
    "Chambon",
    "DeepCNN",
    "DeepSleepNet1",
    "EndToEndDeepSleepNet",
    "FilterbankDNN",
    "OneMaxCNN",
    "RobustSleepNet",
    "SeqSleepNet",
    "SleepTransformer",
    "StageTransitionNet",
    "Stager",
    "Tsinalis",
    "USleep",
]

# Importing a network registers it, so a new one needs no line here.
for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
