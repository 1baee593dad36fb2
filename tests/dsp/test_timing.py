import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myocue.dsp.counters import read_counter
from myocue.dsp.timing import Gap, estimate_timing

SEEDS = st.integers(0, 2**32 - 1)


def random_stream(seed):
    """Stamps of a random kind, with the true rate, the true times and the true gaps."""
    rng = np.random.default_rng(seed)
    rate_hz = rng.choice([200, 500, 1000, 1259.26, 2000, 2048, 10 ** rng.uniform(1.3, 4)])
    kind = rng.choice(["exact", "rounded", "jittered", "chunks", "arrivals"])
    resolution_s = 10.0 ** rng.integers(-6, 1) if kind == "rounded" else 0.0
    chunk = int(rng.choice([4, 10, 32, 100])) if kind in ("chunks", "arrivals") else 1
    jitter_s = 10 ** rng.uniform(-5, -2.3) if kind not in ("exact", "rounded") else 0.0
    chunks = max(int(rng.integers(2000, 8000)) // chunk, 150, int(25 * resolution_s * rate_hz))
    lost = np.zeros(chunks, dtype=int)
    for place in rng.choice(np.arange(1, 8), rng.integers(0, 3), replace=False):
        lost[place * chunks // 8] = 10 ** rng.uniform(0, 4)
    steps = np.ones(chunks * chunk)
    steps[::chunk] += lost
    times_s = rng.uniform(0, 1000) + np.cumsum(steps) / rate_hz
    if kind == "rounded":
        stamps = np.floor(times_s / resolution_s) * resolution_s
    elif kind == "arrivals":
        arrivals = times_s[chunk - 1 :: chunk] + rng.exponential(jitter_s, chunks)
        stamps = np.repeat(np.maximum.accumulate(arrivals), chunk)
    else:
        noise = rng.normal(size=chunks) if rng.random() < 0.5 else rng.uniform(-1, 1, chunks)
        stamps = times_s + np.repeat(jitter_s * noise, chunk)
    gaps = [Gap(int(i) * chunk, int(lost[i])) for i in np.flatnonzero(lost)]
    return stamps, rate_hz, times_s, gaps, resolution_s


def check_truth_or_doubt(seed):
    stamps, rate_hz, times_s, gaps, resolution_s = random_stream(seed)
    timing = estimate_timing(stamps)
    assert timing.change is None
    assert not timing.restarts
    smallest = timing.smallest_gap * rate_hz
    near = smallest + timing.bunch * rate_hz + 1
    # Where the resolution is about the period, a double step may be rounding or a lost sample.
    ambiguous = 0.99 < resolution_s * rate_hz < 1.01
    for found in timing.gaps:
        real = any(abs(found.index - gap.index) <= near for gap in gaps)
        assert real or (ambiguous and found.lost == 1)
    for gap in gaps:
        found = sum(g.lost for g in timing.gaps if abs(g.index - gap.index) <= near)
        assert abs(found - gap.lost) <= smallest + gap.lost * timing.error + ambiguous
    hidden = sum(gap.lost for gap in gaps if gap.lost <= smallest) + 3 * ambiguous
    assert abs(timing.period * rate_hz - 1) <= timing.error + 2 * hidden / len(stamps)
    steps = np.diff(timing.times) / timing.period
    assert (steps > 0.5).all()
    assert (np.flatnonzero(steps > 1.5) + 1).tolist() == [gap.index for gap in timing.gaps]
    assert np.ptp(timing.times - times_s) <= 2 * (timing.smallest_gap + timing.bunch)


@settings(max_examples=150)
@given(SEEDS)
def test_any_stamps_give_the_truth_within_the_stated_limits(seed):
    check_truth_or_doubt(seed)


@settings(max_examples=60)
@given(SEEDS)
def test_the_stated_limits_are_no_wider_than_the_stamps_make_them(seed):
    stamps, rate_hz, times_s, _, _ = random_stream(seed)
    timing = estimate_timing(stamps)
    disturbance_s = np.ptp(stamps - times_s) + 1 / rate_hz
    assert timing.smallest_gap <= 6 * disturbance_s
    assert timing.error <= 30 * disturbance_s * rate_hz / len(stamps) + 1e-6


@pytest.mark.parametrize("start_s", [0.0, 0.3, 0.999])
@pytest.mark.parametrize("first", [4000, 4500, 9200])
def test_a_dropout_in_a_log_stamped_in_whole_seconds_is_a_gap(start_s, first):
    numbers = np.delete(np.arange(15_000), np.arange(first, first + 3000))
    timing = estimate_timing(np.floor(start_s + numbers / 1000 + 1e-9))
    assert (timing.rate_hz(), timing.gaps) == (1000, (Gap(first, pytest.approx(3000, abs=1)),))


def test_a_lost_chunk_is_found_among_chunks_with_two_milliseconds_of_jitter():
    stamps = np.arange(30_000) / 1000 + np.repeat(
        np.random.default_rng(0).normal(0, 2e-3, 3000), 10
    )
    assert estimate_timing(stamps).gaps == ()
    (gap,) = estimate_timing(np.delete(stamps, np.arange(9000, 9010))).gaps
    assert (gap.index, gap.lost) == (9000, pytest.approx(10, abs=1))


def test_frequent_single_losses_leave_the_rate_alone():
    kept = np.flatnonzero(np.random.default_rng(0).random(20_000) > 0.08)
    timing = estimate_timing(1.7e9 + kept / 993)
    assert timing.rate_hz() == 993
    assert timing.lost == kept[-1] - kept[0] + 1 - len(kept)


@pytest.mark.parametrize("decimals", [2, 3, 6])
@pytest.mark.parametrize("rates_hz", [(1000, 500), (500, 1000), (2000, 1500), (1000, 100)])
def test_a_change_of_rate_is_reported_with_its_place(rates_hz, decimals):
    steps = np.repeat([1 / rates_hz[0], 1 / rates_hz[1]], [3000, 1000])
    change = estimate_timing(np.cumsum(steps).round(decimals)).change
    assert change.index == pytest.approx(3000, abs=25)
    assert (1 / change.period_before, 1 / change.period_after) == pytest.approx(rates_hz, rel=0.05)


@pytest.mark.parametrize("stamps", [[], [1.0], [2.0] * 50, [1.0] * 50 + [2.0] * 50, [3.0, 2, 1]])
def test_stamps_that_cannot_give_a_rate_give_none(stamps):
    assert estimate_timing(np.array(stamps)) is None


def test_a_stray_stamp_and_a_restart_are_neither_gaps_nor_a_rate():
    stamps = np.tile(np.arange(1000) / 500, 2)
    stamps[[300, 600]] = 24.9, -7
    timing = estimate_timing(stamps)
    assert (timing.rate_hz(), timing.gaps, timing.restarts) == (500, (), (1000,))


@settings(max_examples=100)
@given(SEEDS, st.sampled_from([16, 100, 250, 256, 1000, 4096, None]), st.sampled_from([1, 1, 4]))
def test_a_counter_of_any_width_shows_each_loss_short_of_a_turn(seed, modulus, per_packet):
    rng = np.random.default_rng(seed)
    steps = np.ones(5 * (modulus or 200) + 100, dtype=int)
    places = np.sort(rng.choice(np.arange(5, len(steps), 5), 3, replace=False))
    steps[places] += rng.integers(1, (modulus or 100_000) - 2, 3)
    numbers = np.cumsum(steps) + rng.integers(1000)
    values = np.repeat(numbers % modulus if modulus else numbers, per_packet)
    counter = read_counter(values.astype(float))
    assert counter.modulus == modulus
    assert counter.gaps == tuple(Gap(i * per_packet, (steps[i] - 1) * per_packet) for i in places)


def test_a_loss_at_the_only_wrap_a_damaged_value_and_a_restart_are_told_apart():
    wrapped = np.delete(np.arange(160), [98, 99, 100]) % 100.0
    assert read_counter(wrapped).gaps == (Gap(98, 3),)
    damaged = np.arange(500.0)
    damaged[200] = 90_000
    assert (read_counter(damaged).gaps, read_counter(damaged).restarts) == ((), ())
    restarted = read_counter(np.concatenate([np.arange(700.0), np.arange(300.0)]))
    assert (restarted.gaps, restarted.restarts) == ((), (700,))
    assert read_counter(np.random.default_rng(0).integers(0, 99, 500).astype(float)) is None
