"""Files for tests, written byte by byte so that they owe nothing to the reader under test."""

import datetime as dt

import edfio
import numpy as np
from scipy.signal import lfilter

from sleepnet.datasets.simulated import simulate_signals, simulate_stages
from sleepnet.features.store import EpochStore

NAMES = ["W", "N1", "N2", "N3", "REM"]
RK_NAMES = ["W", "1", "2", "3", "R"]


def write_raw_edf(
    path,
    signals,
    rate=100,
    *,
    unit=b"uV",
    limit=1000,
    seconds=1,
    date=b"02.01.20",
    time=b"23.00.00",
    records=None,
    patient=b"X",
    onsets=None,
    bdf=False,
):
    """Each signal is (label, samples) or (label, samples, rate). `onsets` makes it EDF+D."""
    signals = [(s[0], np.asarray(s[1]), s[2] if len(s) > 2 else rate) for s in signals]
    count = round(len(signals[0][1]) / signals[0][2] / seconds)
    top, width = (2**23 - 1, 3) if bdf else (32767, 2)
    blocks, described = [], []
    for label, samples, own_rate in signals:
        each = round(own_rate * seconds)
        digital = np.round(np.clip(samples[: count * each] / limit, -1, 1) * top).astype("<i4")
        blocks.append(digital.view(np.uint8).reshape(-1, 4)[:, :width].reshape(count, -1))
        described.append([label, "", unit, -limit, limit, -top, top, "", each, ""])
    if onsets is not None:
        texts = b"".join(f"+{onset}\x14\x14\0".encode().ljust(30, b"\0") for onset in onsets)
        blocks.append(np.frombuffer(texts, np.uint8).reshape(count, 30))
        described.append(["EDF Annotations", "", "", -1, 1, -32768, 32767, "", 15, ""])

    def field(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)[:size]

    fixed = [
        (b"\xffBIOSEMI" if bdf else "0", 8),
        (patient, 80),
        ("", 80),
        (date, 8),
        (time, 8),
        (256 * (len(described) + 1), 8),
        ("EDF+D" if onsets is not None else "", 44),
        (count if records is None else records, 8),
        (seconds, 8),
        (len(described), 4),
    ]
    sizes = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fixed += [(signal[i], size) for i, size in enumerate(sizes) for signal in described]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(field(*pair) for pair in fixed) + np.hstack(blocks).tobytes())
    return path


def noise(seconds, rate=100, seed=0):
    return np.random.default_rng(seed).normal(0, 20, round(seconds * rate))


def slow_noise(seconds, rate=100, seed=0):
    """Its power falls with frequency, as the EEG's does."""
    return lfilter([0.3], [1, -0.95], noise(seconds, rate, seed))


def simulated(epochs, seed=0, **options):
    rng = np.random.default_rng(seed)
    stages = simulate_stages(epochs, rng)
    return stages, simulate_signals(stages, rng, subject=seed, **options)


def write_annotations(path, annotations, start=dt.datetime(2020, 1, 2, 23)):
    edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(*annotation) for annotation in annotations],
    ).write(path)
    return path


def store_of(lengths, values=None):
    segments = np.repeat(range(len(lengths)), lengths)
    values = np.zeros((len(segments), 1)) if values is None else values
    return EpochStore.of_array(values, segments % 5, segments, np.zeros((len(segments), 1), bool))


def started_later(night, copy, seconds):
    """A copy that is another night, since its start differs."""
    content = night.read_bytes()
    copy.write_bytes(content[:182] + b"%02d" % seconds + content[184:])
