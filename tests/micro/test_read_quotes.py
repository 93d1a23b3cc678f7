"""Files of invented quotes, saved in the ways that people save them."""

import csv
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from menucost_lite import micro
from menucost_lite.cli import main
from menucost_lite.errors import DataError, DataNotice

pytestmark = pytest.mark.filterwarnings("ignore::menucost_lite.errors.DataNotice")

CLEAN = """item,outlet,date,price
café,007,2020-01-01,1.5
café,007,2020-02-01,1.75
café,7,2020-01-01,1200.5
café,7,2020-02-01,1200.5
NA,7,2020-02-01,2
NA,7,2020-03-01,3
"""
WIDE = "item,outlet,Jan 2020,Feb 2020,Mar 2020\ncafé,007,1.5,1.75,\ncafé,7,1200.5,1200.5\nNA,7,,2,3"
OLD = (
    "QUOTE_DATE,ITEM_ID,VALIDITY,SHOP_CODE,PRICE,INDICATOR_BOX,REGION,SHOP_TYPE,"
    "STRATUM_CELL,STRATUM_WEIGHT,SHOP_WEIGHT\n"
)


@pytest.fixture
def save(tmp_path):
    def write(content, name="quotes.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def ons(*rows):
    """Rows of month, validity, shop, price and indicator, for one item in one region."""
    return OLD + "".join(f"2024{m:02},1,{v},{s},{p},{i},2,1,2,1,1\n" for m, v, s, p, i in rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode("cp1252"), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace(",", " \t "),
        CLEAN.replace("1200.5", '"£1,200.50"'),
        CLEAN.replace("é", "e\u0301", 1),
        CLEAN.replace("2020-01-01", "01/01/2020").replace("2020-02-01", "01/02/2020"),
        CLEAN.replace("-01,", "-01 09:30:00,"),
        "Prices\n\n" + CLEAN.replace("item,outlet", "SKU,Store") + ",,,\nSource: a survey\n",
        CLEAN + CLEAN,
        CLEAN.encode().replace("é".encode(), b"\xe9", 1),
        WIDE,
        WIDE.replace("outlet", "branch"),
    ],
    ids=lambda _: "",
)
def test_a_file_reads_the_same_however_it_was_saved(save, content):
    clean = micro.read_quotes(save(CLEAN, "clean.csv"))
    assert len(clean) == 6 and set(clean["outlet"]) == {"007", "7"}
    pd.testing.assert_frame_equal(micro.read_quotes(save(content)), clean)


@pytest.mark.parametrize("block", [1, 50, 10**6])
def test_rows_keep_their_numbers_wherever_a_block_ends(save, monkeypatch, block):
    monkeypatch.setattr("menucost_lite._tables.large_text._BLOCK", block)
    notes = ["", '"on two\nlines"', '12" wide', '"a, b"', "x,", "", "", ""]
    rows = [f"{item},2020-01,{item + 1},{notes[item % 8]}\n" for item in range(96)]
    rows = [row.replace('12"', "12") if at < 90 else row for at, row in enumerate(rows)]
    text = "item,date,price,note\n" + "".join(rows) + "\n96,2020-01,97\n"
    assert sorted(micro.read_quotes(save(text))["price"]) == list(range(1, 98))
    for last, message in [
        ("a,2020-01,x,\n", "row 100: 'x' is not a number"),
        ("a,2020-01,1,2,3\n", "row 100 has more cells"),
        ('a,2020-01,1,"open\nb,2020-01,1,\n', "row 100 has a quotation mark"),
        ('a,2020-01,1,"x\nb,2020-01,1,\nc,2020-01,1,"\n', "row 100 has a quotation mark"),
        ('a,2020-01,1,"cut sho', "row 100 has a quotation mark"),
        ("a,2020-01,1\0", "zero bytes"),
    ]:
        with pytest.raises(DataError, match=message):
            micro.read_quotes(save(text + last))


def test_a_padded_quotation_far_down_a_file_is_still_a_quotation(save):
    rows = "".join(f"2020-01,{item},1\n" for item in range(70))
    quotes = micro.read_quotes(save(f'date,item,price\n{rows}2020-02, "0", 2\n'))
    assert list(quotes["price"][quotes["item"] == "0"]) == [1, 2]


@pytest.mark.parametrize(("name", "encoding"), [("молоко", "cp1251"), ("ポテト", "shift_jis")])
def test_a_national_encoding_keeps_its_names(save, name, encoding):
    path = save(CLEAN.replace("café", name).encode(encoding))
    assert set(micro.read_quotes(path)["item"]) == {name, "NA"}


def test_archives_and_workbooks(save, tmp_path):
    heading, *rows = CLEAN.splitlines()
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a/first.CSV", "\n".join([heading, *rows[:3]]).encode("cp1252"))
        archive.writestr("b.csv.gz", gzip.compress("\n".join([heading, *rows[3:]]).encode()))
        archive.writestr("__MACOSX/._b.csv", b"\0")
        archive.writestr("readme.txt", "Prices")
    book = openpyxl.Workbook()
    for row in csv.reader(CLEAN.splitlines()):
        book.active.append(row)
    book.save(tmp_path / "all.xlsx")
    for name in ("all.zip", "all.xlsx"):
        assert micro.read_quotes(tmp_path / name).equals(micro.read_quotes(save(CLEAN)))


def test_named_columns_may_be_lists_whose_labels_never_merge(save):
    path = save("A,B,Year,Month,Cost,Aisle\nx/y,z,2020,12,1,k\nx,y/z,2021,1,2,k\n")
    quotes = micro.read_quotes(
        path, item=["a", "b"], date=["year", "month"], price="cost", keep="aisle"
    )
    assert quotes["item"].nunique() == 2 and set(quotes["aisle"]) == {"k"}
    assert set(quotes["date"].astype(str)) == {"2020-12", "2021-01"}


def test_a_longer_period_keeps_its_last_quote(save):
    path = save("item,date,price\na,2020-01-20,2\na,2020-01-03,1\na,2020-02-07,3\n")
    assert micro.read_quotes(path, period="M")["price"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("item,date,price\n", "nothing below"),
        ("<html><body>Not found", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "damaged"),
        (CLEAN.replace("price", "cost"), "--price NAME"),
        (CLEAN.replace("1.75", "1,75"), "row 3 has more cells"),
        (CLEAN.replace("1.5", "1,5,0"), "row 2 has more cells"),
        (CLEAN.replace("1.75", "99p"), "row 3: '99p' is not a number"),
        (CLEAN.replace("1.75", "-1"), "row 3: '-1' is negative"),
        (CLEAN.replace("1.75", "$1").replace("1.5", "€1"), "mixes currencies"),
        (CLEAN.replace("1.75", '"1.75'), "row 3 has a quotation mark"),
        (CLEAN.replace("2020-03-01", "2020-13-41"), "row 7: '2020-13-41' is not a date"),
        (CLEAN.replace("007", "5.01235E+12"), "spreadsheet has rounded"),
        ("item;date;price\na;2020-01;1.250\n", "--decimal"),
        ("item,date,price\na,2020-01,1\na,2020-01,2\n", "--outlet NAME"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_file_is_refused_with_its_cause(save, content, message):
    with pytest.raises(DataError, match=message):
        micro.read_quotes(save(content))


def test_the_size_limit_counts_all_files(save, monkeypatch):
    monkeypatch.setattr("menucost_lite.micro._screening.MAX_QUOTES", 10)
    with pytest.raises(DataError, match="more than 10 quotes"):
        micro.read_quotes(save(CLEAN), save(CLEAN, "more.csv"))


def test_every_dropped_row_is_counted_once(save):
    rows = [(1, 3, 1, 2, ""), (1, 3, 1, 2, ""), (1, 3, 2, 5, ""), (1, 1, 2, 0, "T")]
    rows += [(1, 1, 3, 0, "T"), (1, 2, 4, 9, ""), (1, 3, 5, 0, ""), (1, 3, "", 1, "")]
    with pytest.warns(DataNotice, match="dropped 7 of 8 rows"):
        quotes = micro.read_quotes(save(ons(*rows)))
    assert list(quotes.attrs["dropped"].values()) == [1, 1, 2, 1, 1, 1, 0]


@pytest.mark.parametrize("block", [1, 10**6])
def test_an_ons_file_may_stop_being_numeric_anywhere(save, monkeypatch, block):
    monkeypatch.setattr("menucost_lite._tables.large_text._BLOCK", block)
    rows = [(1, 3, f"{shop:04}", shop + 0.25, "") for shop in range(70)]
    quotes = micro.read_quotes(save(ons(*rows, (1, 3, "A7", "£9", ""), (2, 3, 7, 8, ""))))
    assert quotes["price"].sum() == sum(row[3] for row in rows) + 17
    assert micro.price_changes(quotes)["price"].tolist() == [8]
    for price, fault in (("-2.50", "is negative"), ("inf", "is not a number")):
        with pytest.raises(DataError, match=f"row 72: '{price}' {fault}"):
            micro.read_quotes(save(ons(*rows, (1, 3, 99, price, ""))))


@pytest.mark.parametrize("block", [1, 10**6])
def test_an_ons_row_with_only_amounts_is_counted_and_a_blank_one_is_not(save, monkeypatch, block):
    monkeypatch.setattr("menucost_lite._tables.large_text._BLOCK", block)
    text = ons((1, 3, 1, 2.5, ""), (2, 3, 1, 3.5, ""))
    for last, unplaced in ((",,,,6,,,,,,\n", 1), (",,,,,,,,,,\n", 0), ("\n", 0)):
        quotes = micro.read_quotes(save(text + last))
        assert quotes["price"].tolist() == [2.5, 3.5]
        assert quotes.attrs["dropped"]["no item, outlet or date"] == unplaced


def test_a_column_that_is_not_read_may_hold_a_very_long_cell(save):
    text = f"item,date,price,page\na,2020-01,2,{'x' * 600_000}\na,2020-02,3,\n"
    assert micro.read_quotes(save(text))["price"].tolist() == [2, 3]


def test_stray_quotation_marks_swallow_no_rows_where_line_endings_change(save):
    text = "item,date,price,note\n" + "".join(f"{item},2020-01,2,\n" for item in range(8000))
    with pytest.raises(DataError, match="row 8002 has a quotation mark"):
        micro.read_quotes(save(text + 'a,2020-01,1,"x\rb,2020-01,1,\rc,2020-01,1,"\r'))


def test_no_answer_depends_on_how_the_work_is_cut_up(save, monkeypatch):
    """Only a panel of over half a million rows is cut into pieces, unless they are made tiny."""
    rng = np.random.default_rng(0)
    rows = [
        f"2024{month:02},{item},{rng.choice([1, 3, 3, 3, 3, 4])},{shop},{rng.choice([2, 2, 3.5])},"
        f"{rng.choice([*'   SNT']).strip()},{shop % 2},1,{shop % 2},{1 + shop % 2 / 3},{shop % 3}\n"
        for month in range(1, 9)
        for item in (9, 10, 640406)
        for shop in rng.integers(1, 30, 20)
    ]
    paths = [save(OLD + "".join(rows[at::2]), f"{at}.csv") for at in range(2)]

    def answers():
        quotes = micro.read_quotes(*paths)
        shuffled = quotes.sample(frac=1, random_state=0)
        moments = micro.price_change_moments(shuffled, by="date", weighted=True, sales="flagged")
        return quotes, micro.price_changes(quotes, gaps=True), moments, micro.hazards(quotes)

    whole = answers()
    monkeypatch.setattr("menucost_lite._tables.arrays._PIECE", 7)
    monkeypatch.setattr("menucost_lite._tables.large_text._CACHED", 200)
    for one, other in zip(whole, answers(), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-12)


def test_labels_in_columns_too_many_to_pack_into_one_number_stay_apart(save):
    rows = (
        f"{f'{line},' * 8}2020-0{month},{line + month}\n" for line in range(300) for month in (1, 2)
    )
    quotes = micro.read_quotes(
        save("a,b,c,d,e,f,g,h,date,price\n" + "".join(rows)), item=[*"abcdefgh"]
    )
    assert quotes["item"].nunique() == 300
    assert quotes["price"][quotes["item"] == "/".join(["299"] * 8)].tolist() == [300, 301]


def test_different_products_are_never_linked(save):
    replaced = [(1, 3, 1, 2, ""), (2, 1, 1, 0, "N"), (3, 3, 1, 7, "")]
    doubled = [(1, 3, 2, 2, ""), (2, 3, 2, 2, ""), (2, 3, 2, 7, ""), (3, 3, 2, 7, "")]
    path = save(ons(*replaced, *doubled, (1, 3, 3, 2, ""), (2, 3, 3, 3, "C")))
    assert micro.price_changes(micro.read_quotes(path), gaps=True)["price"].tolist() == [3]
    assert micro.price_changes(micro.read_quotes(path, comparable="break"), gaps=True).empty


def test_the_old_layout_links_to_that_of_2025(save):
    heading = "quote_date,cs_id,validity,shop_code,price,indicator_box,region,shop_type\n"
    new = heading + "202501,1,True,0001,1.5,S,2,1\n202501,1,False,2,9,,2,1\n"
    old = ons((12, 3, 1, 2, ""), (12, 4, 2, 2, ""))
    changes = micro.price_changes(micro.read_quotes(save(new), save(old, "old.csv")))
    assert changes[["price", "sale"]].to_numpy().tolist() == [[1.5, True]]


def test_an_items_weight_is_shared_among_strata_and_then_shops(save):
    rows = ["1,3,1,1,,2,1,2,60,1", "1,3,2,1,,2,1,2,60,2", "1,3,1,1,,3,1,3,40,5"]
    rows += ["2,3,1,1,,2,1,2,9,9", "3,3,1,1,,2,1,2,9,9"]
    files = [
        save(OLD + "".join(f"202401,{row}\n" for row in rows)),
        save("INDEX_DATE,ITEM_ID,COICOP_WEIGHT\n202401,1,10\n202301,1,99\n202402,2,3\n", "w.csv"),
        save("item_id,coicop4_id\n1,10101\n2,110101\n", "classes.csv"),
        save('coicop4_id,desc\n10000,"Food, drink"\n', "names.csv"),
    ]
    with pytest.warns(DataNotice, match="zero weight|nearest month"):
        quotes = micro.read_quotes(*files)
    assert quotes["weight"].tolist() == pytest.approx([2, 4, 4, 3, 0])
    assert quotes["division"].tolist()[2:] == ["010000 Food, drink", "110000", "unclassified"]


def test_the_command_writes_text_as_text_and_overwrites_nothing(save, tmp_path, capsys):
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    save(CLEAN.replace("NA", "=1+1"))
    command = ["moments", str(tmp_path / "quo*.csv"), "--by", "item", "--out", str(out)]
    assert main([*command, "--plot", str(plot)]) == 0
    assert "Read 6 quotes, 2 items, 3 months" in capsys.readouterr().out
    assert pd.read_csv(out, index_col="item")["frequency"].to_dict() == {"'=1+1": 1, "café": 0.5}
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert main(command) == 2 and "already exists" in capsys.readouterr().err


def test_progress_is_shown_on_request(save, capsys):
    micro.read_quotes(save(CLEAN))
    assert not capsys.readouterr().err
    micro.read_quotes(save(CLEAN), progress=True)
    assert "Reading quotes" in capsys.readouterr().err
