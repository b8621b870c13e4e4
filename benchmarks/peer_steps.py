"""Train a peer's own class on PyTorch. This runs in the peers' environment, without sleepnet.

It takes a network's name and a batch size. For each number that it reads, it takes so many steps
and prints the last loss.
"""

import sys
from collections.abc import Callable
from typing import Any
from unittest.mock import MagicMock

import torch

STAGES = 5
Peer = tuple[Any, tuple[int, ...], int]  # the network, the shape of a window, and its epochs


def seqsleepnet() -> Peer:
    from physioex.models.seqsleepnet import SeqSleepNet

    network = SeqSleepNet(in_chan=3, seqnlayer1=1, seqnlayer2=1, attentionsize=64)
    return network, (20, 3, 29, 129), 20


def sleeptransformer() -> Peer:
    from physioex.models.sleeptransformer import SleepTransformer

    return SleepTransformer(in_chan=1, attention_size=64), (21, 1, 29, 129), 21


def u_sleep() -> Peer:
    # Only braindecode's other networks use torchaudio, which does not load beside every torch.
    for name in ("torchaudio", "torchaudio.functional", "torchaudio.transforms"):
        sys.modules[name] = MagicMock()
    from braindecode.models import USleep

    return USleep(n_chans=2, sfreq=128, n_times=3840), (35, 2, 3840), 35


PEERS: dict[str, Callable[[], Peer]] = {
    "seqsleepnet": seqsleepnet,
    "sleeptransformer": sleeptransformer,
    "u-sleep": u_sleep,
}


def main(name: str, batch_size: int) -> None:
    network, shape, epochs = PEERS[name]()
    windows, stages = torch.randn(batch_size, *shape), torch.randint(STAGES, (batch_size, epochs))
    optimiser = torch.optim.Adam(network.parameters(), 1e-4, amsgrad=name == "u-sleep")
    for line in sys.stdin:
        for _ in range(int(line)):
            optimiser.zero_grad()
            logits = network(windows)
            by_stage = logits if name == "u-sleep" else logits.transpose(1, 2)
            loss = torch.nn.functional.cross_entropy(by_stage, stages)
            loss.backward()
            optimiser.step()
        print(loss.item(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
