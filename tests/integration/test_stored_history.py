import math
import sqlite3
from contextlib import closing

import pytest

from oxyplan.errors import InputError
from oxyplan.ports import HistoryRow
from oxyplan_adapters.sqlite.history import import_history
from tests.support.journals import START, clock_at, good, open_journal, select
from tests.support.needs import eventually


@pytest.fixture
def journal(tmp_path):
    with open_journal(tmp_path, clock_at(0)) as journal:
        yield journal


def rows(*flows, first=0, seconds=900):
    return [HistoryRow("BF1", START + first + i * seconds, seconds, f) for i, f in enumerate(flows)]


def shown(journal):
    series = journal.history("BF1", 0, 2 * START)
    pairs = zip(series.times.tolist(), series.values.tolist(), strict=True)
    return {time - START: None if math.isnan(value) else value for time, value in pairs}


def test_history_keeps_zeros_and_shows_gaps_both_recorded_and_missing(journal):
    journal.save_history(rows(5, None, 0) + rows(7, first=9000))
    expected = {0: 5, 900: None, 1800: 0, 2700: None, 9000: 7}
    assert shown(journal) == expected
    journal.flush()
    assert shown(journal) == expected
    assert len(journal.history("BF2", 0, 2 * START).times) == 0


def test_importing_twice_changes_nothing_and_a_correction_is_counted(tmp_path, journal):
    assert import_history(tmp_path, rows(1, None, 3)) == (3, 0, 0)
    assert import_history(tmp_path, rows(1, None, 3)) == (0, 0, 3)
    assert import_history(tmp_path, rows(None, 2, 4, 5)) == (1, 2, 1)
    assert list(shown(journal).values()) == [1, 2, 4, 5]


def test_an_import_fills_gaps_but_never_overwrites_what_was_measured(tmp_path, journal):
    journal.save_history(rows(10, None, 30))
    journal.flush()
    assert import_history(tmp_path, rows(1, 2, 3)) == (0, 1, 2)
    assert list(shown(journal).values()) == [10, 2, 30]


def test_a_measured_value_replaces_an_imported_one_and_a_measured_gap_does_not(tmp_path, journal):
    import_history(tmp_path, rows(1, 2))
    journal.save_history(rows(10, None))
    assert list(shown(journal).values()) == [10, 2]
    journal.flush()
    assert list(shown(journal).values()) == [10, 2]


def test_finer_imported_rows_are_hidden_within_a_measured_period(tmp_path, journal):
    journal.save_history(rows(10))
    import_history(tmp_path, rows(1, 2, 3, 4, 5, first=-300, seconds=300))
    assert shown(journal) == {-300: 1, 0: 10, 900: 5}


def test_an_import_that_fails_half_way_stores_nothing(tmp_path, journal):
    with pytest.raises(InputError, match="BF1"):
        import_history(tmp_path, rows(1, 2) + rows(3, first=math.nan))
    assert shown(journal) == {}


def test_an_import_under_way_holds_up_no_sample_and_loses_no_period(tmp_path, journal):
    path = tmp_path / "history.db"
    with closing(sqlite3.connect(path)) as importing:
        importing.execute("BEGIN IMMEDIATE")
        journal.save_history(rows(10))
        for count in (1, 2):
            journal.add([good(count, 1)])
            eventually(lambda count=count: journal.status().samples_stored == count)
        assert journal.status().storage_error is None
        assert shown(journal) == {0: 10}
    assert eventually(lambda: select(path, "SELECT flow_nm3_h FROM history")) == [(10,)]
