"""With real outlets and inlets, which tests/conftest.py confines to loopback."""

import ctypes
import time

import numpy as np
import pytest

from devices.stand_ins.ni import ramp_v
from devices.stand_ins.rigs import Running, channel, wait_for
from devices.stand_ins.senders import LslSender, lsl
from myocue.core.errors import MyocueError
from myocue.devices.discovery import search
from myocue.devices.drivers.lsl import inputs

BOARD = {
    "driver": "ni",
    "device": "Dev1",
    "terminal": "rse",
    "range_v": 5,
    "rate_hz": 1000,
    "channels": [channel("flexor", "emg", 0)],
}


def stream(name, given="axis 1", role="emg", **keys):
    channels = [channel("x", role, given, "g")]
    return {"driver": "lsl", "name": name, "rate_hz": 100, "channels": channels, **keys}


@pytest.mark.parametrize("irregular", [False, True])
def test_a_stream_is_placed_on_the_emgs_clock_by_its_senders_stamps(ni, plugged, irregular):
    sender = plugged(LslSender(100, 3, nominal_hz=0 if irregular else 100))
    sender.lost = {n for n in range(5000) if n % 7 in (2, 3)} if irregular else set()
    table = stream(sender.name, role="accelerometer", irregular=irregular)
    with Running(BOARD, table) as running:
        running.take(40, "accelerometer")
        # The board's clock is known only from its samples' arrival, which a busy stand-in delays.
        now_s = time.perf_counter()
        board_delay_s = now_s - ni.started[0].started_s - running.devices.shared_time(now_s)
    assert -0.005 < board_delay_s < 0.2
    block = running.blocks["accelerometer"][-1]
    count = round((block.data[-1, 0] - ramp_v(0, 1)) / ramp_v(1, 0))
    true_s = sender.started_s + count / 100 - ni.started[0].started_s
    assert block.span_s[1] == pytest.approx(true_s - board_delay_s, abs=0.02)
    assert (np.diff(running.counts("accelerometer")) == 1).all()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"given": "axis 9"}, "unknown input 'axis 9'.*axis 2, a number from 0 to 2"),
        ({"rate_hz": 200}, "runs at 100 Hz, not 200"),
        ({"source_id": "another"}, "was not found.*Streams found: 'imu-"),
    ],
)
def test_a_rig_that_does_not_fit_the_stream_is_told_what_would(plugged, monkeypatch, keys, said):
    monkeypatch.setattr(inputs, "SEARCHES_S", (1.0,))
    sender = plugged(LslSender(100, 3))
    with pytest.raises(MyocueError, match=said), Running(stream(sender.name, **keys)):
        pass


def test_two_streams_of_one_name_are_listed_apart_and_never_picked_by_chance(plugged):
    senders = [plugged(LslSender(100, 2, name="Bob's IMU")) for _ in range(2)]
    found = search("lsl").found
    assert {f.table["source_id"] for f in found} == {sender.source_id for sender in senders}
    assert (found[0].labels, found[0].units) == (("axis 0", "axis 1"), ("g", "g"))
    with pytest.raises(MyocueError, match="2 LSL streams"), Running(stream("Bob's IMU")):
        pass
    with Running(stream("Bob's IMU", source_id=senders[1].source_id)) as running:
        running.take(5)


def test_the_outlet_gives_each_event_with_the_moment_that_it_happened(ni):
    with Running(BOARD, outlet={"name": "cues"}) as running:
        inlet = lsl().StreamInlet(
            lsl().resolve_byprop("name", "cues", timeout=10)[0], recover=False
        )
        inlet.open_stream(10)
        running.take(100)
        happened_s = lsl().local_clock() - 0.5
        running.devices.announce(
            running.devices.shared_time(time.perf_counter() - 0.5), "cue", "Öffnen"
        )
        wait_for(inlet.samples_available)
        sample, stamp_s = inlet.pull_sample(0)
    assert sample == ["cue: Öffnen"]
    assert stamp_s == pytest.approx(happened_s, abs=0.05)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"source_id": "another"}, "now comes from the source 'another'"),
        ({"_columns": 4}, "other channels"),
    ],
    ids=["source", "channels"],
)
@pytest.mark.long
def test_only_the_same_stream_is_accepted_after_a_reconnection(plugged, change, said):
    sender = plugged(LslSender(100, 3))
    original = {key: getattr(sender, key) for key in change}
    with Running(stream(sender.name)) as running:

        def restart(settings):
            sender.unplug()
            running.until(running.devices.fault)
            vars(sender).update(settings)
            sender.plug_in()
            return [notice.text for notice in running.reconnect()]

        running.take(5)
        assert any(said in text for text in restart(change))
        assert running.devices.fault()
        restart(original)
        running.take(5)
        assert not running.devices.fault()


def test_a_stream_of_64_bit_integers_is_read_although_pylsl_cannot_on_windows(monkeypatch):
    pylsl = lsl()
    unsupported = list(pylsl.lib.fmt2pull_chunk)
    unsupported[pylsl.cf_int64] = None
    monkeypatch.setattr("pylsl.inlet.fmt2pull_chunk", unsupported)

    class Integers(LslSender):
        def _begin(self):
            info = pylsl.StreamInfo(self.name, "EMG", 2, 100, "int64", self.source_id)
            self._outlet = pylsl.StreamOutlet(info)
            super()._begin()

        def _send(self, counts, rows):
            # As doubles, which liblsl converts, since pylsl cannot push them on Windows either.
            for count in counts:
                values = (ctypes.c_double * 2)(count, -(2**40) - count)
                pylsl.lib.lib.lsl_push_sample_d(self._outlet.obj, values)

    sender = Integers(100, 2)
    try:
        with Running(stream(sender.name, given=1)) as running:
            running.take(10)
    finally:
        sender.unplug()
    values = running.data()[:, 0]
    assert (values <= -(2**40)).all()
    assert (np.diff(values) == -1).all()
