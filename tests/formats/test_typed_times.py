"""Time as people type it."""

import datetime
import random

import pytest

from tests.formats.samples import load_quietly, refusal
from tests.formats.typed import read, small, with_column

HOUR = datetime.timedelta(hours=1)
START = datetime.datetime(2026, 1, 31)
SPELLINGS = {
    "timestamps": (["Time"], lambda t, at: [at]),
    "drifting timestamps": (["Time"], lambda t, at: [at - datetime.timedelta(seconds=0.005)]),
    "serial numbers": (["Time"], lambda t, at: [46053 + t / 24]),
    "unnamed index": ([None], lambda t, at: [str(at)]),
    "day first": (["Date/Time"], lambda t, at: [f"{at:%d/%m/%Y %H:%M}"]),
    "month first": (["Timestamp (UTC)"], lambda t, at: [f"{at:%m/%d/%y %H:%M}"]),
    "words": (["Start"], lambda t, at: [f"{at:%a %d %b %Y %H:%M}"]),
    "date and clock": (["Time", "Date"], lambda t, at: [at.time(), at.date()]),
    "hours ending": (["Date", "HE"], lambda t, at: [f"{at:%Y%m%d}", f"{at.hour + 1:02}:00"]),
    "parts": (["Hour", "Day", "Month", "Year"], lambda t, at: [at.hour, at.day, at.month, at.year]),
    "from 0": (["Day", "Hour"], lambda t, at: [t // 24, t % 24]),
    "labels": (["Day", "Hour"], lambda t, at: [f"Day {t // 24 + 1}", f"H{t % 24 + 1}"]),
    "counting on": (["Day", "Hour"], lambda t, at: [t // 24 + 1, t + 1]),
    "one count": (["t"], lambda t, at: [t]),
}


def table(header, times):
    return [[*header, "Demand"], *([*time, 100 + t] for t, time in enumerate(times))]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_rows_in_any_order(tmp_path, spelling):
    header, cells = SPELLINGS[spelling]
    top, *rows = table(header, [cells(t, START + t * HOUR) for t in range(48)])
    random.Random(1).shuffle(rows)
    scenario = read(tmp_path, Demand=[top, *rows])
    assert (scenario.days, scenario.periods, scenario.period_hours) == (2, 24, 1)
    assert scenario.loads[0].demand == tuple(range(100, 148))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Hour"], lambda t: [t % 24 + 1]),
        (["Time"], lambda t: [f"{(t + 1) % 24}:00"]),
        (["Day", "Hour"], lambda t: [["Sunday", "Monday"][t // 24], t % 24]),
        (["Date"], lambda t: [START.date() + datetime.timedelta(days=t // 24)]),
        ([], lambda t: []),
    ],
)
def test_rows_whose_order_tells_the_rest(tmp_path, header, cells):
    scenario = read(tmp_path, Demand=table(header, map(cells, range(48))))
    assert (scenario.days, scenario.loads[0].demand) == (2, tuple(range(100, 148)))


def test_short_periods_convert_hours_and_energy(tmp_path):
    demand = [["Time", "Demand (MWh)"], *([START + t * HOUR / 4, 10] for t in range(96))]
    scenario = read(tmp_path, Demand=demand, Plants=with_column("Min up (h)", 2, 1))
    assert (scenario.periods, scenario.period_hours, scenario.generators[0].min_up) == (96, 0.25, 8)
    assert set(scenario.loads[0].demand) == {40}
    assert "a period lasts 0.25 h" in refusal(small(tmp_path, Demand=demand, Plants=with_column("Min up", 2, 1)))


def stamps(start, hours):
    return table(["Time"], [[datetime.datetime.fromisoformat(start) + t * HOUR] for t in hours])


def numbered(hours, date="2026-01-05"):
    return table(
        ["Date", "Hour"], [[str(datetime.date.fromisoformat(date) + 24 * day * HOUR), hour] for day, hour in hours]
    )


DAYS = [(day, hour) for day in range(2) for hour in range(1, 25)]
SUMMER = [[f"2026-03-29T{hour:02}:00+0{1 + (hour > 2)}:00"] for hour in range(24) if hour != 2]


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (stamps("2026-01-05", [*range(5), *range(8, 24)]), "no row for 2026-01-05 05:00 to 2026-01-05 07:00"),
        (stamps("2026-01-05", [*range(24), 7]), "row 26: repeats 2026-01-05 07:00, of row 9"),
        (stamps("2026-01-05", [*range(24), 7.5]), "Use one length of period"),
        (stamps("2026-01-05", range(30)), "do not make whole days of 24"),
        (stamps("2026-03-29", [0, 1, *range(3, 24)]), "change of clocks"),
        (stamps("2026-10-25", [0, 1, 2, *range(2, 24)]), "change of clocks"),
        (table(["Time"], [*SUMMER, *([f"2026-03-30T{hour:02}:00+02:00"] for hour in range(24))]), "change of clocks"),
        (table(["Time"], SUMMER), "change of clocks"),
        (numbered([*DAYS, (0, 25)], "2026-10-25"), "change of clocks"),
        (numbered(DAYS[:23] + DAYS[24:], "2026-03-29"), "change of clocks"),
        (numbered(DAYS[:-2]), "no row for period 23 of 2026-01-06 to period 24"),
        (numbered(DAYS[1:]), "no row for period 1 of 2026-01-05"),
        (numbered([*DAYS[:30], *DAYS[29:]]), "repeats period 6 of 2026-01-06"),
        (table(["Time"], [["noon"], ["13:00"]]), "row 2, column 'Time': is 'noon'"),
    ],
)
def test_faults_of_time_are_named(tmp_path, demand, cause):
    assert cause in refusal(small(tmp_path, Demand=demand))


def test_two_tables_must_cover_the_same_times(tmp_path):
    wind = [["Time", "Wind"], *stamps("2026-01-06", range(24))[1:]]
    assert "cover the same times" in refusal(small(tmp_path, Demand=stamps("2026-01-05", range(24)), Wind=wind))


def test_options_fill_in_the_settings(tmp_path):
    scenario = load_quietly(small(tmp_path, Demand=stamps("2026-01-05", range(48))), periods=48, price_cap=3000)
    assert (scenario.days, scenario.periods, scenario.price_cap) == (1, 48, 3000)
