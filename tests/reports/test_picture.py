import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from sleepnet.reports.figures import Picture


@pytest.mark.parametrize("cohort", ["simulated", "a$_$b"])
def test_a_long_stamp_stays_inside_a_narrow_picture(tmp_path, cohort):
    stamp = f"SIMULATED · {cohort} · recipe quick, changed · not comparable with the paper"
    figure = Figure(figsize=(3, 3), layout="constrained")
    figure.subplots()
    Picture("narrow", "", figure).write(tmp_path, stamp)
    pixels = imread(tmp_path / "narrow.png")
    red = pixels[..., 0] - pixels[..., 1] > 0.1
    assert red.any()
    assert not red[:, :3].any() and not red[:, -3:].any() and not red[-1].any()
