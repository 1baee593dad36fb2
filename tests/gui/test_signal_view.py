"""The signal view and its live buffer, on signals whose values are known."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton
from scipy.signal import welch

from myocue.core.streams import Block, StreamInfo
from myocue.dsp.filters import FilterSpec, StreamingFilter
from myocue.dsp.spectrum import density
from myocue.gui.plots import live_buffer
from myocue.gui.plots.controls import ChannelPicker
from myocue.gui.plots.live_buffer import LiveBuffer
from myocue.gui.plots.model import SignalViewModel, ViewSettings
from myocue.gui.plots.signal_view import SignalView
from myocue.gui.plots.source import Marker, Mode
from myocue.gui.theme import apply_theme
from myocue.system import preferences

EMG = StreamInfo("emg", "emg", 1000.0, ("a", "b", "c"), ("mV",) * 3, ((-5, 5),) * 3, "serial")
FORCE = StreamInfo("force", "force", 100.0, ("grip",), ("N",), device="serial")
SPEC = FilterSpec(notch_hz=50)


def fed(data, size=100, info=EMG, others=()):
    buffer = LiveBuffer([info, *others], SPEC, 50)
    feed(buffer, data, 0, size)
    return buffer


def feed(buffer, data, first, size=100):
    for start in range(0, len(data), size):
        buffer.add([Block("emg", first + start, data[start : start + size])])
        buffer.flush()


def tones(seconds, amplitudes=(0.1, 0.4, 0.8), hz=125):
    time_s = np.arange(round(1000 * seconds)) / 1000
    return np.sin(2 * np.pi * hz * time_s)[:, None] * amplitudes


@pytest.fixture
def shown(qtbot):
    apply_theme("light")

    def show(buffer, name="", **settings):
        view = SignalView(SignalViewModel(buffer, name, ViewSettings(**settings)))
        qtbot.addWidget(view)
        view.resize(800, 600)
        view.show()
        QApplication.processEvents()
        view.refresh()
        return view

    return show


def use_menu(view, name, entry):
    button = next(b for b in view.findChildren(QPushButton) if b.accessibleName() == name)
    button.menu().aboutToShow.emit()
    next(a for a in button.menu().actions() if a.text().startswith(entry)).trigger()


def half_ranges(view):
    return [drawn.scale.ticks[1] for drawn in view.traces.drawn if drawn.lane.is_emg]


@pytest.mark.parametrize("size", [7, 333, 9000])
@pytest.mark.parametrize("span_s", [0.05, 1, 10, 60])
def test_a_single_spike_survives_at_every_span_and_block_size(size, span_s):
    data = np.zeros((7000, 3))
    data[6510, 1], data[6511, 1] = 3.0, -2.0
    bins = fed(data, size).bins("emg", Mode.RAW, 6.53 - span_s, 6.53, span_s / 400)
    assert len(bins) <= 403
    (where,) = np.flatnonzero(bins.high[:, 1] > 0)
    assert (bins.high[where, 1], bins.low[:, 1].min()) == (3.0, -2.0)
    assert bins.first_s[where] <= 6.51 <= bins.last_s[where] < bins.first_s[where] + span_s / 200


def test_the_filtered_trace_and_the_envelope_are_the_decoders():
    data = np.random.default_rng(0).normal(1.0, 0.3, (3000, 3))
    buffer = fed(data, 37)
    expected = StreamingFilter(SPEC, EMG).push(np.arange(3000) / 1000, data)[0].data
    (filtered,) = buffer.stretches("emg", Mode.FILTERED, 1.9995, 3)
    np.testing.assert_allclose(filtered, expected[2000:], atol=1e-6)
    envelope = buffer.bins("emg", Mode.ENVELOPE, 2.5, 2.6, 1e-4)
    last = round(1000 * envelope.first_s[3])
    np.testing.assert_allclose(
        envelope.low[3], np.sqrt(np.mean(expected[last - 199 : last + 1] ** 2, 0)), 1e-5
    )


def test_the_spectrum_agrees_with_scipy():
    data = np.random.default_rng(0).normal(size=(2000, 2))
    hz, power = welch(data, 1000, nperseg=500, axis=0)
    found = density([data], 1000)
    np.testing.assert_allclose(found.frequency_hz, hz)
    np.testing.assert_allclose(found.power, power)


def test_gaps_and_clipping_are_marked_where_they_happened():
    data = tones(1)
    data[400:420, 2] = 5
    buffer = fed(data)
    feed(buffer, tones(1), 1003)
    found = {(m.kind, m.channel, m.start_s, m.stop_s) for m in buffer.markers(0, 3)}
    assert found == {("clipping", 2, 0.4, 0.419), ("gap", None, 0.999, 1.003)}


def test_memory_stops_growing_after_the_first_minute():
    buffer, minute = fed(tones(70), 1000), tones(60)
    tracemalloc.start()
    sizes = []
    for first in (70_000, 130_000, 190_000):
        feed(buffer, minute, first, 1000)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] < 1.05 * sizes[1]
    assert buffer.bins("emg", Mode.RAW, 190, 250, 0.1).first_s[0] <= 190


def test_beyond_the_limit_on_memory_the_minute_remains_as_extremes(monkeypatch):
    monkeypatch.setattr(live_buffer, "MAX_VALUES", 3 * 12_000)
    data = np.zeros((50_000, 3))
    data[5000, 0] = 2
    assert fed(data, 1000).bins("emg", Mode.RAW, 4.9, 5.1, 0.0005).high.max() == 2


def test_gain_is_automatic_or_by_hand_and_shared_or_for_each_channel(shown):
    view = shown(fed(tones(6, (0.09, 0.4, 0.8))))
    assert half_ranges(view) == [1, 1, 1]
    use_menu(view, "Gain", "Automatic, each")
    assert half_ranges(view) == [0.1, 0.5, 1]
    use_menu(view, "Gain", "±2 mV")
    assert half_ranges(view) == [2, 2, 2]
    view.model.select(("emg", 1))
    QTest.keyClick(view.traces, Qt.Key.Key_Up)
    assert half_ranges(view) == [2, 1, 2]
    use_menu(view, "Gain", "Automatic, shared")
    view.model.select(None)
    QTest.keyClick(view.traces, Qt.Key.Key_Down)
    assert half_ranges(view) == [2, 2, 2]


def test_one_wild_channel_does_not_flatten_the_others(shown):
    assert half_ranges(shown(fed(tones(6, (0.08, 0.09, 4))))) == [0.1, 0.1, 5]


def test_a_trace_is_drawn_to_its_axis(shown):
    view = shown(fed(tones(6, (0.8, 0.4, 0))))
    image = view.traces.viewport().grab().toImage()
    corner = view.traces.box.scenePos()
    for drawn, amplitude in zip(view.traces.drawn, (0.8, 0.4), strict=False):
        rows = range(round(drawn.top_px) + 1, round(drawn.top_px + drawn.height_px))
        x = round(corner.x() + 300)
        inked = [y for y in rows if image.pixelColor(x, round(corner.y() + y)).red() < 100]
        assert (inked[0], inked[-1]) == pytest.approx(
            (drawn.y_px(amplitude), drawn.y_px(-amplitude)), abs=2
        )


def test_a_frozen_view_keeps_its_samples_while_minutes_more_arrive(shown):
    data = tones(6)
    data[4000, 0] = 3.0
    buffer = fed(data)
    view = shown(buffer)
    view.controls.freeze.click()
    feed(buffer, tones(130), 6000, 2000)
    view.refresh()
    view.model.look_at(3.975, 0.001)
    assert view.model.span_s == pytest.approx(0.05)
    lane = view.traces.drawn[0]
    point = QPointF(view.traces.x_of(4.0), lane.top_px + 5)
    assert view.traces.readout_at(point) == ["0:04.00000", "a: 3 mV"]
    view.controls.freeze.click()
    assert view.model.stop_s == buffer.now_s == 135.999


def test_the_span_runs_from_50_ms_to_a_minute(shown):
    view = shown(fed(tones(2)))
    for factor, span_s in ((1e6, 0.05), (1e-6, 60)):
        view.model.zoom(factor)
        assert view.model.is_following
        assert view.traces.box.viewRange()[0] == [-span_s, 0]


def test_other_sensors_and_markers_share_the_time_axis(shown):
    buffer = fed(tones(3), others=[FORCE])
    buffer.add([Block("force", 0, np.arange(300.0)[:, None])])
    buffer.mark(Marker("note", 2.0, 2.0, "<b>sneezed</b>"))
    buffer.flush()
    traces = shown(buffer).traces
    point = QPointF(traces.x_of(2.0), traces.drawn[3].top_px + 5)
    assert traces.readout_at(point)[1:] == ["grip: 200 N", "<b>sneezed</b>"]


def test_the_choices_are_remembered_and_nonsense_is_ignored(shown):
    buffer = fed(tones(2))
    view = shown(buffer, "bench")
    use_menu(view, "Signal shown", "Envelope")
    use_menu(view, "Time span", "20 s")
    use_menu(view, "Plots", "Traces and polar")
    picker = ChannelPicker(view.model, [drawn.lane for drawn in view.traces.drawn])
    picker.list.item(1).setCheckState(Qt.CheckState.Unchecked)
    view.hide()
    again = shown(buffer, "bench")
    assert (again.model.mode, again.model.span_s) == (Mode.ENVELOPE, pytest.approx(20))
    assert [drawn.lane.title for drawn in again.traces.drawn] == ["a", "c"]
    np.testing.assert_allclose(again.side_plot.levels, [0.1 / 2**0.5, np.nan, 0.8 / 2**0.5], 0.02)
    for stored in ("{", '{"span_s": -1}', '{"ranges": {"emg:mV:False": 0}}', "[]"):
        preferences.remember("signal_view.bench", stored)
        assert SignalViewModel(buffer, "bench").settings == ViewSettings()


def test_the_spectrum_marks_the_mains_and_follows_the_selected_channel(shown):
    data = np.column_stack([tones(2, [1], hz)[:, 0] for hz in (50, 124, 200)])
    view = shown(fed(data), side_plot="spectrum")
    assert view.side_plot.harmonics_hz() == [50 * n for n in range(1, 11)]
    view.model.select(("emg", 1))
    view.side_plot.redraw()
    assert view.side_plot.caption.startswith("b: median 124 Hz")


def test_the_heat_map_puts_each_channel_at_its_place_on_the_grid(shown):
    info = replace(EMG, grid=((1, 1), (0, 1), (1, 0)))
    view = shown(fed(tones(2), info=info), traces=False, side_plot="heat_map")
    expected = np.array([[np.nan, 0.4], [0.8, 0.1]]) / 2**0.5
    np.testing.assert_allclose(view.side_plot.image.image, expected, 0.02)
    assert not view.traces.isVisible()


def test_a_grids_spectrum_is_the_mean_of_a_selection_and_any_channel_can_be_picked(shown):
    names = tuple(f"EMG {n}" for n in range(1, 129))
    grid = StreamInfo("emg", "emg", 1000.0, names, ("mV",) * 128, device="serial")
    data = tones(2, np.full(128, 0.1))
    data[:, 5] = tones(2, [0.1], hz=200)[:, 0]
    view = shown(fed(data, info=grid), side_plot="spectrum", traces=False)
    assert view.side_plot.caption.startswith("Mean of 32 of the 128: median 12")
    view.model.select(("emg", 5))
    view.side_plot.redraw()
    assert view.side_plot.caption.startswith("EMG 6: median 200 Hz")


@pytest.mark.parametrize("side_plot", ["spectrum", "polar", "heat_map"])
def test_no_samples_and_broken_samples_still_draw(shown, side_plot):
    buffer = LiveBuffer([EMG, FORCE], SPEC, 50)
    view = shown(buffer, side_plot=side_plot)
    assert {drawn.message for drawn in view.traces.drawn} == {"Waiting for samples"}
    data = tones(2)
    data[:, 0], data[500:600, 1] = np.nan, np.inf
    feed(buffer, data, 0)
    for mode in Mode:
        view.model.choose(mode=mode)
        view.side_plot.redraw()
        assert not view.grab().isNull()
        assert view.traces.drawn[2].scale.high > 0.5


@pytest.mark.parametrize("span_s", [0.3, 5])
def test_columns_kept_from_earlier_frames_equal_those_made_afresh(span_s):
    data = np.random.default_rng(0).normal(size=(9000, 3))
    buffer, bin_s = LiveBuffer([EMG], SPEC, 50), span_s / 200
    for start in range(0, len(data), 30):
        feed(buffer, data[start : start + 30], start)
        scrolled = buffer.bins("emg", Mode.RAW, buffer.now_s - span_s, buffer.now_s, bin_s)
    afresh = fed(data).bins("emg", Mode.RAW, buffer.now_s - span_s, buffer.now_s, bin_s)
    np.testing.assert_array_equal(scrolled.high[-198:], afresh.high[-198:])
    np.testing.assert_array_equal(scrolled.first_s[-198:], afresh.first_s[-198:])
