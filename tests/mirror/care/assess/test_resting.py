from datetime import date

import pytest

from benchmarks.care_resting import days_of, scores
from mirror.care.assess.resting import pool
from mirror.care.facts.calendar import HOUR_S
from mirror.care.facts.readings import Spot
from mirror.care.views.resting import of_days


def hourly(*rates_bpm):
    return [Spot(index * HOUR_S, rate_bpm, 0.97, 6) for index, rate_bpm in enumerate(rates_bpm)]


@pytest.mark.parametrize("odd_bpm", [35, 95, 140])
def test_one_odd_or_just_active_reading_hardly_counts(odd_bpm):
    assert pool(hourly(69, 71, odd_bpm, 70)).rate_bpm == pytest.approx(70, abs=1)


@pytest.mark.parametrize("rate_bpm", [32, 150])
def test_a_day_that_is_slow_or_fast_throughout_is_reported_as_it_is(rate_bpm):
    assert pool(hourly(*[rate_bpm] * 3)).rate_bpm == pytest.approx(rate_bpm, abs=1)


@pytest.mark.parametrize("weaker", [{"duration_s": 5}, {"confidence": 0.7}])
def test_a_short_or_less_sure_reading_weighs_less(weaker):
    low, high = Spot(0, 66, 0.99, 40), Spot(HOUR_S, 74, 0.99, 40)
    assert pool([low, high._replace(**weaker)]).rate_bpm < pool([low._replace(**weaker), high]).rate_bpm


def test_more_occasions_lessen_the_doubt_but_repeats_of_one_do_not():
    two = hourly(70, 70)
    assert pool(hourly(*[70] * 8)).uncertainty_bpm < 0.6 * pool(two).uncertainty_bpm
    assert pool(two * 4).uncertainty_bpm == pytest.approx(pool(two).uncertainty_bpm)


@pytest.mark.parametrize("spots", [[], hourly(70), hourly(70) * 3, hourly(70, 140)])
def test_one_occasion_or_a_contradiction_gives_no_value(spots):
    assert pool(spots) is None


def test_days_end_at_local_midnight_and_a_doubted_time_belongs_to_none(home):
    for wait_h, rate_bpm in [(10, 60), (1.5, 60), (1, 80), (1, 80)]:
        home.wait(wait_h * HOUR_S)
        home.visit(rate_bpm)
    home.synchronised = False
    home.visit(86)
    days = home.read(of_days, home.clock, 1, date(2027, 3, 1), date(2027, 3, 2))
    found = [(each.day.day, each.over, round(each.pulse.rate_bpm), each.pulse.readings) for each in days]
    assert found == [(1, True, 60, 2), (2, False, 80, 2)]


def test_on_days_of_glances_it_beats_the_median_and_its_range_holds_the_truth():
    scored = scores([day for seed in range(30) for day in days_of(seed)])
    assert scored["within 3 bpm"] > max(0.74, scored["a plain median within 3 bpm"])
    assert 0.92 < scored["truth in the stated range"] < 0.98
