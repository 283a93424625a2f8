import statistics

import numpy as np
import pytest

from hfvol_dagster.cleaning import CleaningOptions
from hfvol_dagster.cleaning.outliers import far_from_neighbours, find_outliers, usual_step
from tests.cleaning.days import HOURS, bars, clean, counts, evenly, trades, walk


def removed(price, **options):
    return clean(evenly(price), **options).removed["seq"].to_list()


def readable_pass(price, step, deviations):
    width = min(50, max(10, 2 * (len(price) // 20)), len(price) - 1)
    found = []
    for i, own in enumerate(price):
        start = min(max(i - width // 2, 0), len(price) - 1 - width)
        neighbours = price[start:i] + price[i + 1 : start + width + 1]
        median = statistics.median(neighbours)
        distances = sorted(abs(other - median) for other in neighbours)
        scale = statistics.fmean(distances if width == 50 else distances[:-2])
        found.append(abs(own - median) > (1 + 1e-9) * max(deviations * scale, deviations * step, 0.0002 * median))
    return np.array(found)


@pytest.mark.parametrize("seed", range(18))
def test_the_fast_rule_equals_its_readable_twin(seed):
    rng = np.random.default_rng(seed)
    count, deviations = [30, 250, 1200][seed % 3], [10, 3][seed % 2]
    price = walk(count, seed)
    bad = rng.choice(count, count // 25, replace=False)
    price[bad] *= 1 + rng.standard_t(2, len(bad)).clip(-50, 50) * 0.1 / count**0.5 / 2
    price[bad[0]] *= 1e12 if seed % 4 == 0 else 1.5
    step = usual_step(price)
    expected = readable_pass(price.tolist(), step, deviations)
    expected[~expected] = readable_pass(price[~expected].tolist(), step, deviations)
    assert expected.any()
    options = CleaningOptions(outlier_deviations=deviations)
    assert (far_from_neighbours(np.arange(count), price, options) == expected).all()


@pytest.mark.parametrize("count", [1000, 1001, 1024])
def test_a_bad_print_is_found_anywhere_on_a_quiet_day(count):
    quiet = 100 + 0.01 * (np.arange(count) % 2)
    for place in [*range(60), *range(490, 530), *range(count - 60, count)]:
        price = np.where(np.arange(count) == place, 100.12, quiet)
        assert np.flatnonzero(find_outliers(np.arange(count), price, CleaningOptions())).tolist() == [place]


@pytest.mark.parametrize("count", [20, 40, 79, 391, 5000])
@pytest.mark.parametrize("run", [1, 2, 3])
def test_adjacent_bad_prints_go(count, run):
    price, bad = walk(count, volatility=0.004), list(range(count // 2, count // 2 + run))
    price[bad] *= 1.05
    assert removed(price) == bad


@pytest.mark.parametrize("count", [79, 391, 5000])
@pytest.mark.parametrize("place", [0, 0.4, 1])
def test_a_spike_goes_on_a_trending_day_even_as_the_first_or_last_tick(count, place):
    price, bad = walk(count, volatility=0.002, trend=0.03), round(place * (count - 1))
    price[bad] *= 1.02
    assert removed(price) == [bad]
    assert removed(price, outliers=False) == []


def test_a_huge_print_does_not_hide_a_smaller_one():
    price = walk(2000)
    price[[700, 705]] *= [100, 1.02]
    assert removed(price) == [700, 705]


@pytest.mark.parametrize(("level", "share"), [(100, 0.001), (100, 0.4), (5, 0.002), (0.5, 0.02)])
def test_one_step_on_a_quiet_day_stays(level, share):
    price = level + 0.01 * (np.random.default_rng(0).random(2000) < share)
    assert price.max() > level
    assert removed(price) == []


def test_a_spike_on_a_flat_day_goes():
    assert removed(np.where(np.arange(500) == 77, 102.0, 100.0)) == [77]


def test_a_jump_in_the_last_interval_stays():
    seconds = np.arange(HOURS - 239)
    day = clean(trades(seconds, np.where(seconds >= HOURS - 270, 110.0, 100.0)))
    assert counts(day) == {}


@pytest.mark.parametrize("count", [12, 79, 391])
def test_a_jump_that_lasts_stays_wherever_it_is(count):
    for place in (2, 3, 5, count // 2, count - 4, count - 3, count - 2):
        assert removed(walk(count) * np.where(np.arange(count) >= place, 1.1, 1)) == []


def test_sound_days_lose_nothing():
    assert [seed for seed in range(60) if removed(walk([15, 79, 600][seed % 3], seed))] == []


@pytest.mark.parametrize("scale", [0.01, 1e-7, 3.7, 1e4])
def test_the_price_scale_does_not_matter(scale):
    price = walk(3000, volatility=0.001)
    price[50::100] += 0.01 * np.arange(30)  # one of them lies exactly on the threshold
    assert removed(price * scale) == removed(price) != []


def test_bars_are_filtered_only_on_request():
    price = walk(390)
    price[100] *= 1.05
    assert counts(clean(bars(range(0, HOURS, 60), price))) == {}
    assert counts(clean(bars(range(0, HOURS, 60), price), filter_bars=True)) == {"outlier": 1}
