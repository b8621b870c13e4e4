"""The picture of a night shows each value at its own time and height."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from sleepnet.reports.colours import STAGE_COLOURS, spectrogram_png
from sleepnet.reports.overview import Overview
from sleepnet.signals.clock import Clock

STAGES = np.array([0, 0, 1, 2, -1, 3, 4, 4]).repeat(30)  # two hours


def picture(reference=None, start=None, stages=STAGES, top_hertz=25):
    shares = np.tile([0.1, 0.2, 0.3, 0.15, 0.25], (len(stages), 1))
    text = Overview(
        stages, shares, reference, start, [(900, "Lights off")], b"", "eeg", top_hertz
    ).svg()
    return ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", text))


def bars(panel, colour):
    found = re.findall(
        r"M(\d+) ([\d.]+)H(\d+)v([\d.]+)", panel.find(f".//*[@fill='{colour}']").get("d")
    )
    return [(int(a), int(b), float(top) + float(height) / 2) for a, top, b, height in found]


def heights(panel):
    return {own.text: float(own.get("y")) - 4 for own in panel.findall("text") if own.get("y")}


def test_each_bout_lies_at_its_time_beside_its_label():
    reference = np.where(np.arange(240) % 60 == 1, 2, STAGES)
    reference[61] = -1
    svg = picture(reference)
    ours, theirs, spectrum, shares = panels = svg.findall("g")
    labels = heights(ours)
    assert sorted(labels, key=labels.get) == ["W", "REM", "N1", "N2", "N3"]
    assert min(labels.values()) > 10 and max(labels.values()) < 105
    spans = [(0, 60), (60, 90), (90, 120), (150, 180), (180, 240)]
    for name, colour, span in zip(labels, STAGE_COLOURS, spans, strict=True):
        assert bars(ours, colour) == [(*span, pytest.approx(labels[name] / 110, abs=0.002))]
    assert bars(ours, "#e4e4e4") == [(120, 150, 0.5)]
    assert bars(ours, "#B00020") == [(1, 2, 0.025), (181, 182, 0.025)]
    assert [bar[:2] for bar in bars(theirs, STAGE_COLOURS[0])] == [(0, 1), (2, 60)]
    line = ours.find(".//*[@fill='none']").get("d")
    assert re.findall(r"([ML])(\d+)", line) == [
        *zip("MLLML", map(str, (0, 60, 90, 150, 180)), strict=True)
    ]
    assert heights(spectrum) == {"0": 100, "10": 60, "20": 20}
    assert list(heights(picture(top_hertz=10).findall("g")[1])) == ["0", "5", "10"]
    tops = [re.match(r"M0 1V([-\d.]+)", own.get("d"))[1] for own in shares.findall("g/path")]
    assert list(map(float, tops)) == [0, 0.25, 0.4, 0.7, 0.9]
    assert (heights(shares)["1"], heights(shares)["0"]) == (0, 70) and shares.find(
        "rect"
    ) is not None
    starts = [float(own.get("transform").split()[1][:-1]) for own in panels]
    assert (
        np.diff(starts).tolist() == [130, 130, 120] and float(svg.get("height")) == starts[-1] + 110
    )


@pytest.mark.parametrize(
    ("start", "times", "first"),
    [
        (None, [f"0{m // 60}:{m % 60:02}" for m in range(0, 121, 10)], 0),
        (
            Clock(23 * 3600 + 420),
            [f"{m // 60 % 24:02}:{m % 60:02}" for m in range(1390, 1501, 10)],
            180,
        ),
    ],
)
def test_the_axis_and_the_lights(start, times, first):
    svg = picture(start=start)
    texts = {own.text: float(own.get("x")) for own in svg.findall("text")}
    assert [text for text in texts if ":" in text] == times
    assert texts[times[0]] == pytest.approx(62 + 924 * first / 7200, abs=0.1)
    assert texts["Lights off"] == pytest.approx(62 + 924 / 8) and "Lights on" not in texts
    assert ("Clock time" in texts) == bool(start)


def test_the_spectrogram_has_time_across_frequency_upward_and_power_as_lightness():
    decibels = np.add.outer(np.arange(50.0), 50 * np.arange(2))
    decibels[7] = np.nan
    image = Image.open(io.BytesIO(spectrogram_png(decibels)))
    levels, lightness = np.array(image), np.array(image.convert("RGBA").convert("LA"), int)
    low, high = np.nanpercentile(decibels, [5, 99])
    assert levels[0, 20] == int(254 * (70 - low) / (high - low))
    assert (levels[1, 0], levels[0, -1]) == (0, 254)
    assert np.flatnonzero(lightness[..., 1].min(axis=0) == 0).tolist() == [7]
    assert (np.diff(np.r_[lightness[1, 8:, 0], lightness[0, 8:, 0]]) >= 0).all()
    assert lightness[1, 0, 0] < 10 < 235 < lightness[0, -1, 0]


@pytest.mark.parametrize("step", [1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440])
def test_ticks_take_the_finest_round_step_that_gives_at_most_thirteen(step):
    overview = Overview(STAGES, None, None, None, [], b"", "eeg", 25)
    places, times = zip(*overview._ticks(12 * 60 * step), strict=True)
    assert places == pytest.approx(np.arange(13) / 12)
    assert times[1] == f"{step // 60:02}:{step % 60:02}"
    assert len(overview._ticks(13 * 60 * step)) == (14 if step == 1440 else pytest.approx(7, abs=3))
