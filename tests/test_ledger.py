from collections import Counter
from pathlib import Path

import pytest

from menucost_lite import replication
from menucost_lite.errors import ParameterError


@pytest.fixture(scope="module")
def rows():
    return {row.id: row for row in replication.ledger()}


def test_no_row_has_changed_status(rows):
    assert {i: r.status for i, r in rows.items()} == {i: r.recorded_status for i, r in rows.items()}


def test_every_gap_is_explained(rows):
    gaps = [row for row in rows.values() if row.status != "reproduced"]
    assert gaps
    assert all(len(row.note) > 40 for row in gaps)
    assert all((row.computed is None) == (row.status == "needs-data") for row in rows.values())


def test_the_tolerance_is_half_a_printed_digit(rows):
    names = ["history.K_low", "slopes.K_0", "history.K_ratio", "accuracy.mean"]
    assert [rows[f"blanco.{name}"].tolerance for name in names] == [0.005, 0.0005, 0.5, 5e-8]
    assert rows["vavra.band.exponent"].tolerance == 0.25e-8


def test_rows_can_be_selected():
    assert {row.chapter for row in replication.ledger("Vavra")} == {2, 3, 8, 9}
    assert len(replication.table(chapter=10)) == len(replication.ledger("blanco", chapter=10)) > 0
    with pytest.raises(ParameterError, match="Choose from blanco, vavra"):
        replication.ledger("keynes")


def test_the_readme_has_the_counts(rows):
    counts = Counter(row.status for row in rows.values())
    readme = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")
    assert (
        "{reproduced} reproduce, {differs} differ, and {needs-data} need".format_map(counts)
        in readme
    )
