"""The files that a result may replace, and the events that it leaves for TensorBoard."""

import struct

import pytest

from sleepnet import SleepnetError
from sleepnet.reports.result_folder import _write_events, require_room


@pytest.mark.parametrize("beside", ["metrics.json", "seed-0", None])
def test_a_picture_is_ours_only_beside_the_rest_of_a_result(tmp_path, beside):
    for name in ("confusion.png", "report.html", beside or "other"):
        (tmp_path / name).write_text('"macro_f1"')
    if beside:
        require_room(tmp_path)
    with pytest.raises(SleepnetError, match="report.html" if beside else "confusion.png"):
        require_room(tmp_path, has_page=bool(beside))


def test_each_event_has_its_values_and_lies_between_the_trainings_two_ends(tmp_path):
    from tensorboard.compat.proto.event_pb2 import Event

    curve = [{"step": 1, "loss": 2, "validation": None}, {"step": 4, "loss": 1, "validation": 0.5}]
    _write_events(tmp_path / "events", curve, (100, 140))
    content, found = (tmp_path / "events").read_bytes(), []
    while content:  # a length and a checksum, the event, and another checksum
        (size,) = struct.unpack_from("<Q", content)
        event, content = Event.FromString(content[12 : 12 + size]), content[16 + size :]
        found.append((event.wall_time, {v.tag: v.simple_value for v in event.summary.value}))
    assert found == [(100, {}), (110, {"loss": 2}), (140, {"loss": 1, "validation": 0.5})]
