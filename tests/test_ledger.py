import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from menucost_lite import replication, union
from menucost_lite.cli import main
from menucost_lite.errors import ParameterError
from menucost_lite.replication._ledger import _read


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


@pytest.mark.parametrize("page", ["README.md", "book/index.md"])
def test_the_readme_and_the_front_page_have_the_verdicts(rows, page):
    text = " ".join((Path(__file__).parent.parent / page).read_text(encoding="utf-8").split())
    claims = replication.claims(rows.values())
    holds, direction, fails = "holds", "holds in direction", "does not hold"
    for words, prefixes, verdicts in [
        ("The model's headline results hold.", ("blanco.",), {holds, "needs data"}),
        ("Money is weaker in volatile months", ("vavra.policy.base_total",), {direction}),
        ("but not in slumps.", ("vavra.policy.base_with_recession",), {fails}),
        ("Sectoral shocks exceed aggregate ones", ("rigato.estimates",), {direction}),
        ("The pricing theory holds.", ("beraja.low", "beraja.high", "beraja.no_shocks"), {holds}),
        ("part of their account of the Great Recession", ("beraja.recession",), {direction, fails}),
    ]:
        assert words in text
        assert {c.verdict for c in claims if c.rows[-1].startswith(prefixes)} == verdicts, words
    weaker = rows["vavra.policy.base_total_rise"]
    assert "by less than he finds" in text and weaker.computed < weaker.published


def test_every_claim_names_its_rows_and_what_would_void_it(rows):
    entries = [entry for own in _read("claims").values() for entry in own]
    assert all(len(entry["rows"]) + ("neutral" in entry) == 2 for entry in entries)
    assert len(replication.claims(rows.values())) == len(entries)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ({"blanco.history.K_low": 0.021, "blanco.history.K_high": 0.11}, "holds"),
        ({"blanco.history.K_low": 0.023, "blanco.history.K_high": 0.12}, "holds in direction"),
        ({"blanco.history.K_low": 0.12, "blanco.history.K_high": 0.02}, "does not hold"),
        ({"blanco.history.K_low": 0.02, "blanco.history.K_high": None}, "needs data"),
        ({"rigato.experiments.fall": 29}, "holds in direction"),
        ({"rigato.experiments.fall": 30}, "does not hold"),
        ({"vavra.episodes.rise": 0}, "does not hold"),
        ({"beraja.low_inflation.frequency": -1e-12}, "holds"),
        ({"beraja.low_inflation.frequency": 1e-4}, "does not hold"),
    ],
)
def test_the_verdict_follows_the_rows(rows, ours, verdict):
    (claim,) = replication.claims(replace(rows[i], computed=value) for i, value in ours.items())
    assert claim.verdict == verdict


def test_rigatos_gaps_are_within_our_standard_error_as_the_caveat_says(rows):
    ours = {i.split(".")[-1]: r.computed for i, r in rows.items() if "rigato.estimates" in i}
    for other in ("three_services_sigma_sec", "one_sigma_agg"):
        assert 0 < ours[other] - ours["three_sigma_agg"] < ours["three_sigma_agg_error"]


def test_the_signs_allow_the_shares_that_the_caveats_say(rows):
    def shares(lam, shock, last):
        svar = union.wage_svar(union.us_aggregates(), lam, 2)
        parts = [svar.decomposition(i / 10, 2008, last).iloc[-1] for i in range(11)]
        return sorted(100 * part[shock] / part.sum() for part in parts)

    demand, supply = shares(0.1, "discount_rate", 2009), shares(0.7, "productivity", 2012)
    assert [round(x) for x in (demand[0], demand[-1], supply[-1])] == [22, 89, 82]
    assert supply[0] == pytest.approx(rows["beraja.recession.productivity_7_2012"].computed)
    assert supply[4] > 50


def test_every_difference_is_counted_under_one_cause(rows):
    assert all(bool(row.cause) == (row.status == "differs") for row in rows.values())
    causes = replication.causes(rows.values())
    assert {cause.name for cause in causes} == set(_read("causes"))
    assert sum(cause.count for cause in causes) == sum(bool(row.cause) for row in rows.values())


def test_a_new_difference_is_unexplained_and_is_sized_against_the_paper(rows):
    row = rows["blanco.history.K_high"]
    moved = [replace(row, status="differs", computed=k * row.published) for k in (0.9, 1.2, 9)]
    (cause,) = replication.causes(moved)
    assert (cause.name, cause.count, cause.median_gap) == ("unexplained", 3, pytest.approx(0.2))


@pytest.mark.parametrize(
    ("terminal", "flags", "summary"),
    [
        (True, [], True),
        (True, ["--rows"], False),
        (True, ["--json"], False),
        (False, [], False),
        (False, ["--summary"], True),
    ],
)
def test_a_terminal_gets_the_summary_and_a_pipe_every_row(
    rows, capsys, monkeypatch, terminal, flags, summary
):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    assert main(["replicate", *flags]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Headline claims") == summary
    assert {name in out for name in rows} == {not summary}
    if summary:
        assert len(out.splitlines()) < 200 and max(map(len, out.splitlines())) < 80


def test_the_summary_of_one_paper_leaves_out_the_others(capsys):
    assert main(["replicate", "rigato", "--summary"]) == 0
    out = capsys.readouterr().out
    assert "\nRigato\n" in out and "Vavra" not in out


def test_claims_wrap_in_print_and_are_not_shrunk():
    typeset = runpy.run_path(str(Path(__file__).parent.parent / "book/_ext/print_edition.py"))
    html = '<table class="verdicts"><thead><tr><th>a</th><th>b</th></tr></thead></table>'
    latex = typeset["_table"](BeautifulSoup(html, "html.parser").table)
    assert latex.count(r"\linewidth") == 2 and r"\fit" not in latex
