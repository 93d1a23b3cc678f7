"""Panels that are easy to misread. All are invented; their moments were counted separately."""

import gzip
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from menucost_lite import micro
from menucost_lite.cli import main
from menucost_lite.errors import DataError, DataNotice

pytestmark = pytest.mark.filterwarnings("ignore::menucost_lite.errors.DataNotice")
FOLDER = Path(__file__).with_name("quotes")


@pytest.fixture
def save(tmp_path):
    def write(content, name="quotes.csv"):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def panel():
    """Three items in two shops for twelve months."""
    rng = np.random.default_rng(0)
    steps = rng.normal(0, 0.1, (6, 12)) * (rng.random((6, 12)) < 0.3)
    keys = [
        ["tea", "jam", "oil"],
        ["east", "west"],
        pd.period_range("2020-07", "2021-06", freq="M"),
    ]
    table = pd.MultiIndex.from_product(keys, names=["item", "outlet", "date"]).to_frame(index=False)
    prices = rng.uniform(3, 9, (6, 1)) * np.exp(steps.cumsum(axis=1))
    return table.assign(price=prices.round(2).ravel())


def facts(quotes):
    found = micro.price_change_moments(quotes)
    return pytest.approx(found[["frequency", "mean_abs_size", "pairs"]].tolist(), abs=1e-5)


def read_in_silence(*paths, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataNotice)
        return micro.read_quotes(*paths, **options)


def assert_same_facts(quotes, panel):
    assert facts(quotes).expected == facts(panel)


@pytest.mark.parametrize(
    ("command", "changes", "pairs", "size", "span"),
    [
        ("a_log_prices.csv", 12, 42, 0.073786, "8 months"),
        ("a_log_prices.csv --price ln_price", 12, 42, 0.073786, "8 months"),
        ("b_region_and_shop.csv", 14, 40, 0.065888, "5 months"),
        ("c_hxl_tags.csv", 21, 42, 0.105401, "8 months"),
        ("c_hxl_tags.csv --item commodity --outlet admin1", 21, 42, 0.105401, "8 months"),
        ("d_one_product.csv", 6, 35, 0.130961, "36 months"),
        ("e_panel.csv", 10, 42, 0.134787, "8 months"),
        ("e_panel.dta", 10, 42, 0.134787, "8 months"),
        ("e_panel.parquet", 10, 42, 0.134787, "8 months"),
        ("f_sale_codes.csv", 19, 44, 0.170243, "12 periods"),
        ("f_sale_codes.csv --sales flagged", 5, 29, 0.067386, "12 periods"),
        ("g_changes_only.csv --absent unchanged", 27, 85, 0.092765, "18 months"),
        ("h_bundles.csv", 8, 44, 0.220257, "12 periods"),
        ("h_bundles.csv --quantity qty", 8, 44, 0.220257, "12 periods"),
        ("i_weeks_iso.csv", 13, 44, 0.096545, "12 weeks"),
        ("i_weeks_stata.csv", 13, 44, 0.096545, "12 weeks"),
        ("i_weeks_yyyyww.csv", 12, 36, 0.100477, "7 weeks"),
        ("i_weeks_yyyyww_early.csv", 14, 44, 0.076748, "12 weeks"),
        ("i_weeks_yyyyww_early.csv --period W", 14, 44, 0.076748, "12 weeks"),
    ],
)
def test_the_command_gets_the_right_moments(command, changes, pairs, size, span, tmp_path, capsys):
    name, *options = command.split()
    assert main(["moments", str(FOLDER / name), *options, "--out", str(tmp_path / "out.csv")]) == 0
    found = pd.read_csv(tmp_path / "out.csv", index_col="statistic")["value"]
    assert (found["changes"], found["pairs"]) == (changes, pairs)
    assert found["mean_abs_size"] == pytest.approx(size, abs=1e-6)
    assert span in capsys.readouterr().out


@pytest.mark.parametrize(
    "command",
    [
        *(path.name for path in sorted(FOLDER.glob("[abcfgh]_*"))),
        "b_region_and_shop.csv --outlet shop_code",
        "date,price,shelf\n2020-01,1,a\n2020-02,1,a\n",
        "date,price,sale\n2020-01,1,B\n2020-02,1,K\n",
        "date,price,substitution\n2020-01,1,\n2020-02,1,C\n",
        "date,price\n2020-01,-1\n2020-02,1\n",
        "date,log_price\n2020-01,250\n2020-02,260\n",
        "date,price\n202352,1\n202401,1\n",
        "date,price\n2020-01,1\n2020-07,1\n2020-10,2\n",
        "date,price\n2020-01,1\n2021-01,1\n",
        "item,date,price,units sold\na,2020-01,1,4\na,2020-02,1,9\n",
    ],
    ids=lambda _: "",
)
def test_every_option_that_a_message_suggests_works(command, save, capsys):
    name, *options = [save(command)] if "\n" in command else command.split()
    main(["moments", str(FOLDER / name), *options])
    suggested = re.findall(r"\((--[^)]*)\)", capsys.readouterr().err)
    assert suggested
    for option in suggested:
        assert (
            main(["moments", str(FOLDER / name), *shlex.split(option.replace("NAME", "shelf"))])
            == 0
        )


def test_logs_are_known_by_their_heading_or_their_values(save, panel):
    logs = panel.assign(price=np.log(panel["price"] / 4))
    assert_same_facts(micro.read_quotes(save(logs.rename(columns={"price": "Log price"}))), panel)
    tens = panel.assign(price=np.log10(panel["price"])).rename(columns={"price": "log10(p)"})
    assert_same_facts(micro.read_quotes(save(tens), price="log10(p)"), panel)
    for digits in (4, 6, 15):
        path = save(panel.assign(price=np.log(panel["price"]).round(digits)))
        with pytest.raises(DataError, match=r"seem to be in logs.*--scale log"):
            micro.read_quotes(path)
    assert_same_facts(micro.read_quotes(path, scale="log"), panel)
    for digits in (2, 3, 4, 6, 15):  # unit values have many digits too
        assert len(read_in_silence(save(panel.assign(price=(panel["price"] / 7).round(digits)))))


def test_a_bundle_is_divided_and_a_count_of_sales_is_not(save, panel):
    units = np.random.default_rng(1).choice([1, 1, 1, 2, 6], len(panel))
    sold = np.random.default_rng(2).poisson(400 / panel["price"] ** 2) + 1
    bundles = panel.assign(price=panel["price"] * units, units_sold=sold, pack_size=units)
    assert_same_facts(micro.read_quotes(save(bundles)), panel)
    with pytest.warns(DataNotice, match="--quantity quantity"):
        assert_same_facts(micro.read_quotes(save(panel.assign(quantity=sold))), panel)
    quotes = read_in_silence(save(panel.assign(quantity=sold)), quantity="none", keep="quantity")
    assert_same_facts(quotes, panel)


def test_a_log_of_changes_gives_back_its_panel(save, panel):
    log = panel[panel["price"].diff() != 0]
    closed = panel[(panel["price"].diff() != 0) | (panel["date"] == "2021-06")]
    wide = log.pivot(index=["item", "outlet"], columns="date", values="price").reset_index()
    for table in (log, closed, wide):
        with pytest.raises(DataError, match="--absent unchanged"):
            micro.read_quotes(save(table))
        assert_same_facts(micro.read_quotes(save(table), absent="unchanged"), panel)
    with pytest.warns(DataNotice, match="only changes"):
        micro.price_change_moments(log)
    assert len(read_in_silence(save(panel.sample(frac=0.6, random_state=0)))) == 43


def test_a_row_without_a_price_ends_a_carried_line(save):
    path = save("item,date,price\na,1,2\na,1,2\na,4,\nb,2,5\nb,3,6\nc,6,1\n")
    quotes = micro.read_quotes(path, absent="unchanged")
    assert quotes["date"].tolist() == [1, 2, 3, 2, 3, 4, 5, 6, 6]
    assert quotes["price"].tolist() == [2, 2, 2, 5, 6, 6, 6, 6, 1]


@pytest.mark.parametrize(
    ("heading", "dates", "elapsed"),
    [
        ("date", "2020-W52 2020-W53 2021-W01", [1, 1]),
        ("date", "2020-W51 2020-W52 2021-W01", [1, 2]),
        ("date", "2020w51 2020w52 2021w1", [1, 1]),
        ("week", "202052 202053 202101", [1, 1]),
        ("Week no", "201752 201753 201801", [1, 1]),
        ("week", "51/2023 52/2023 1/2024", [1, 1]),
        ("year,week", "2023.0,52.0 2024.0,1.0", [1]),
        ("year,week", "2023,52 2024,1 2024,3", [1, 2]),
        ("year,week", "2023,202352 2024,202401 2024,202403", [1, 2]),
    ],
)
def test_weeks_run_on_across_the_new_year(save, heading, dates, elapsed):
    path = save(f"{heading},price\n" + "".join(f"{date},1\n" for date in dates.split()))
    quotes = micro.read_quotes(path, date=heading if " " in heading else None)
    assert quotes["date"].dtype == "period[W-SUN]"
    assert micro.price_changes(quotes, gaps=True)["elapsed"].tolist() == elapsed


def test_numbered_weeks_in_a_table():
    table = pd.read_csv(FOLDER / "i_weeks_yyyyww.csv").rename(columns={"week": "date"})
    assert micro.price_change_moments(table)["pairs"] == 36


def test_typed_files_keep_their_dates_codes_and_prices(tmp_path, panel):
    typed = panel.assign(
        item=panel["item"].astype("category"),
        outlet=9_900_000_011.0 + (panel["outlet"] == "east"),
        price=panel["price"].astype("float32"),
        sale=panel["price"] < 4,
    )
    typed.set_index(["item", "date"]).to_parquet(tmp_path / "a")
    stamped = typed.assign(date=typed["date"].dt.start_time)
    stamped.to_stata(tmp_path / "b", convert_dates={"date": "tm"}, write_index=False)
    stamped.to_stata(tmp_path / "c", write_index=False, version=118)
    (tmp_path / "d").write_bytes(gzip.compress((tmp_path / "c").read_bytes()))
    for name in "abcd":
        quotes = read_in_silence(tmp_path / name)
        assert sorted(quotes["price"]) == sorted(panel["price"])
        assert {*quotes["date"]} == {*panel["date"]} and {*quotes["item"]} == {*panel["item"]}
        assert {*quotes["outlet"]} == {"9900000011", "9900000012"}
        assert quotes["sale"].sum() == typed["sale"].sum() > 0
        (tmp_path / name).write_bytes(
            (content := (tmp_path / name).read_bytes())[: len(content) // 2]
        )
        with pytest.raises(DataError, match="damaged"):
            micro.read_quotes(tmp_path / name)


def test_statas_weeks_stay_consecutive_for_years(tmp_path):
    days = [
        pd.Timestamp(y, 1, 1) + pd.Timedelta(weeks=w) for y in range(2010, 2022) for w in range(52)
    ]
    table = pd.DataFrame({"week": days, "price": 1.0})
    table.to_stata(tmp_path / "weeks.dta", convert_dates={"week": "tw"}, write_index=False)
    assert micro.price_change_moments(read_in_silence(tmp_path / "weeks.dta"))["pairs"] == 623


def test_only_a_label_of_lines_is_used_to_tell_rows_apart(save, panel):
    noise = {"serial": range(len(panel)), "cents": (100 * panel["price"]).round().astype(int)}
    table = panel.assign(**noise).rename(columns={"item": "grade", "outlet": "town"})
    with pytest.raises(DataError, match="which column holds the item"):
        micro.read_quotes(save(table))
    assert_same_facts(micro.read_quotes(save(table), item="none"), panel)
    assert_same_facts(micro.read_quotes(save(table), item="grade"), panel)
    with pytest.raises(DataError, match=r"Every row was dropped.*Add a column"):
        micro.read_quotes(save(table.drop(columns="town")), item="grade")


def test_shops_with_equal_prices_are_not_repeats(save, panel):
    twins = pd.concat([panel.assign(region="north"), panel.assign(region="south")])
    assert len(micro.read_quotes(save(twins))) == 2 * len(panel)


def test_sale_codes(save):
    path = save("date,price,sale\n1,2,R\n2,1,S\n3,1,bonus\n4,2,\n")
    assert micro.read_quotes(path)["sale"].tolist() == [False, True, True, False]
    assert micro.read_quotes(path, sale_codes="s")["sale"].tolist() == [False, True, False, False]


@pytest.mark.parametrize("twin", ["TEA 1.5L", "Ｔｅａ 1.5l", "Tea, 1.5 l.", "Tea 1,5l"])
def test_labels_that_are_nearly_alike_get_a_notice(save, twin):
    with pytest.warns(DataNotice, match="case, width or punctuation"):
        micro.read_quotes(save(f'item,date,price\nTea 1.5l,1,2\n"{twin}",2,2\n'))
    assert len(read_in_silence(save("item,date,price\nTea 1.5l,1,2\nTea 15l,2,2\n"))) == 2


def test_the_items_of_a_consumption_segment_share_its_weight(save):
    old = "QUOTE_DATE,ITEM_ID,SHOP_CODE,PRICE\n202501,1,1,2\n202501,2,1,2\n"
    rows = ["CP01,1,1", "CP01,1,2", "CP01,2,1", "3,3,1"]
    new = "QUOTE_DATE,CS_ID,ITEM_ID,SHOP_CODE,PRICE\n" + "".join(f"202502,{r},2\n" for r in rows)
    quotes = micro.read_quotes(
        save(old, "old.csv"),
        save(new, "new.csv"),
        save("INDEX_DATE,ITEM_ID,COICOP_WEIGHT\n202501,1,7\n", "items.csv"),
        save("INDEX_DATE,CS_ID,CPI_WEIGHT,CPIH_WEIGHT\n202502,CP01,12,9\n202502,3,5,9\n", "cs.csv"),
        save("CS_ID,COICOP4_ID\nCP01,10101\n3,20101\n", "classes.csv"),
    )
    latest = quotes[quotes["date"] == "2025-02"]
    assert latest["weight"].tolist() == [3, 3, 6, 5] and quotes["weight"][0] == 7
    assert latest["division"].tolist() == 3 * ["010000"] + ["020000"]


def test_a_missing_file_gets_a_sentence(capsys):
    assert main(["moments", str(FOLDER / "e_panels.csv")]) == 2
    assert "there is no file" in capsys.readouterr().err


def test_the_limit_holds_for_carried_prices_and_is_foreseen(save, monkeypatch):
    monkeypatch.setattr("menucost_lite.micro._screening.MAX_QUOTES", 100)
    with pytest.raises(DataError, match="more than 100 quotes"):
        micro.read_quotes(save("date,price\n1,1\n500,2\n"), absent="unchanged")
    monkeypatch.setattr("menucost_lite.micro._screening.MAX_QUOTES", 1_800_000)
    monkeypatch.setattr("menucost_lite._tables.large_text._BLOCK", 2_000_000)
    with pytest.raises(DataError, match="more than 1,800,000"):  # before it meets the zero byte
        micro.read_quotes(save("date,price\n" + "1,1\n" * 1_500_000 + "\0" + "1,1\n" * 2_000_000))


@pytest.mark.parametrize("label", ["=1+1", "+1", "-1", "@A1", "\t=1", "'=1+1", '="=1"'])
def test_no_label_is_written_as_a_formula(save, panel, label, tmp_path):
    path, out = save(panel.assign(**{"=aisle": label})), tmp_path / "out.csv"
    assert main(["moments", str(path), "--by", "=aisle", "--out", str(out)]) == 0
    assert [line[0] for line in out.read_text("utf-8").splitlines()] == ["'", "'"]


def test_a_change_of_unit_is_no_change_of_price(save, panel):
    sacks = (panel["item"] == "tea") & (panel["date"] >= "2021-01")
    units = np.where(sacks, "90 KG", np.resize(["KG", "kg", ""], len(panel)))
    mixed = panel.assign(price=panel["price"] * np.where(sacks, 90, 1), unit=units)
    with pytest.warns(DataNotice, match="'unit' changes within a price line.* 2 in all"):
        quotes = micro.read_quotes(save(mixed))
    apart = panel.assign(item=panel["item"].mask(sacks, "sack of tea"))
    assert facts(quotes) == facts(apart).expected


def test_a_period_that_leaves_few_pairs_is_pointed_out(save, panel):
    path = save(panel[panel["date"].dt.month.isin([7, 8, 10, 12, 2, 4, 6])])
    with pytest.warns(DataNotice, match="only 6 of 36 pairs.*--period Q"):
        micro.read_quotes(path, absent="missing")
    assert micro.price_change_moments(micro.read_quotes(path, period="Q"))["pairs"] == 18
