"""Files as statistical offices lay them out. The small ones are invented, values and all."""

import ast
import io
import re
import shlex
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest

from menucost_lite import cli, data
from menucost_lite._tables.cells import options
from menucost_lite.errors import DataError, DataNotice

pytestmark = pytest.mark.filterwarnings("ignore::menucost_lite.errors.DataNotice")

MONTHS = pd.period_range("2019-01", "2021-12", freq="M")
INDEX = [round(100 + i / 4, 2) for i in range(36)]
FOOD = [round(90 + i / 2 + i % 3, 2) for i in range(36)]
RATE = [round(1.5 + i / 10, 1) for i in range(36)]  # rising, so only its title betrays it
SWINGS = [[0.4, -0.2, 0.1][i % 3] for i in range(36)]
PORTUGUESE = "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro"
PORTUGUESE = [*PORTUGUESE.split(), "dezembro"]


def comma(value):
    return str(value).replace(".", ",")


def down(template, values=INDEX, step=1):
    """A line for each month."""
    return "".join(
        template.format(d=m.start_time, v=v, c=comma(v), food=f, rate=r, swing=s) + "\n"
        for m, v, f, r, s in [*zip(MONTHS, values, FOOD, RATE, SWINGS, strict=True)][::step]
    )


def across(stub, template, values=INDEX):
    """One line, with cells for each month."""
    return stub + down(template, values).replace("\n", "") + "\n"


def years(template):
    return "".join(template.format(y=year, v=101 + i) for i, year in enumerate([2019, 2020, 2021]))


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return buffer.getvalue()


def sidra(title, values):
    months = "".join(f';"{PORTUGUESE[m.month - 1]} {m.year}"' for m in MONTHS)
    return f'"Variável - {title}"\n"";"Mês"\n""{months}\n' + across('"Brasil"', ';"{c}"', values)


def grid(template, values=INDEX):
    rows = [";".join(map(comma, values[12 * i : 12 * i + 12])) for i in range(3)]
    return "".join(template.format(y=2019 + i, row=row) + "\n" for i, row in enumerate(rows))


OECD = "STRUCTURE,REF_AREA,Reference area,FREQ,UNIT_MEASURE,Unit of measure,TIME_PERIOD,"
OECD += "Time period,OBS_VALUE,OBS_STATUS,BASE_PER,DECIMALS\n"
FRANCE = (
    down("DATAFLOW,FRA,France,M,IX,Index,{d:%Y-%m},,{v},A,2015,2", step=-1).replace(",A,", ",P,", 4)
    + down("DATAFLOW,FRA,France,M,PA,Percent per annum,{d:%Y-%m},,{rate},A,,1")
    + years("DATAFLOW,FRA,France,A,IX,Index,{y},,{v}.5,A,2015,2\n")
)
INSEE = (
    '"Libellé";"Indice des prix - Base 2015 - Ensemble";"Codes"\n"idBank";"001759970";""\n'
    '"Dernière mise à jour";"15/01/2022 08:45";""\n"Période";"";""\n'
) + down('"{d:%Y-%m}";"{v}";"A"', step=-1)
PAGE = "ANO;MÊS;NÚMERO ÍNDICE;VARIAÇÃO\n;;(DEZ 93 = 100);(%)\n;;;12\n"
MONTH_NAMES = ";".join(MONTHS[:12].strftime("%b"))

ONE_INDEX = {
    "OECD": OECD + FRANCE,
    "INSEE": INSEE,
    "INSEE, zipped": zipped(caractéristiques='"idBank";"Unité\n1;2', valeurs_mensuelles=INSEE),
    "INE": (
        "Grupos ECOICOP;Tipo de dato;Periodo;Total\n"
        + down("Índice general;Índice;{d:%YM%m};{c}", step=-1)
        + down("Índice general;Variación anual;{d:%YM%m};{c}", RATE, step=-1)
    ).encode("cp1252"),
    "INE, a heading over its dates": across(";Índice", ";")[:-1]
    + across("Variación anual", ";")
    + across("", ";{d:%YM%m}")[:-1]
    + across("", ";{d:%YM%m}")
    + across("Índice general", ";{c}")[:-1]
    + across("", ";{c}", RATE),
    "ISTAT": '"ITTER107"|"MISURA1"|"Misura"|"TIME"|"Seleziona periodo"|"Value"|"Flags"\n'
    + down('"IT"|"4"|"numeri indici"|"{d:%Y-%m}"|"{d:%b-%Y}"|{v}|')
    + down('"IT"|"6"|"variazioni percentuali"|"{d:%Y-%m}"|"{d:%b-%Y}"|{rate}|'),
    "IBGE, in blocks": '"Tabela 1737 - IPCA"\n'
    + sidra("Número-índice (dezembro de 1993 = 100)", INDEX)
    + '"Fonte: IBGE"\n\n'
    + sidra("Variação acumulada em 12 meses (%)", RATE),
    "IBGE, a date over its headings": across('""', ';"{d:%B %Y}";')
    + across('""', ';"Número-índice";"Variação mensal (%)"')
    + across('"Brasil"', ";{v};{swing}"),
    "PX-Web, dates within headings": '"Consumer Price Index, by month"\n\n'
    + across('"group"', ',"Index (2015=100) {d:%YM%m}"')[:-1]
    + across("", ',"12-month change {d:%YM%m}"')
    + across('"TOTAL All-item index"', ",{v}")[:-1]
    + across("", ",{rate}"),
    "PX-Web, no labels": across("", '"KPI {d:%YM%m}",') + across("", "{v},"),
    "PX-Web, a label once": "contents;month;value\nIndex"
    + down(";{d:%YM%m};{v}")
    + "Monthly change"
    + down(";{d:%YM%m};{swing}"),
    "PX-Web, indented labels": across('" ";" "', ";{d:%YM%m}")
    + '"Index"\n'
    + across('" ";"Total"', ";{v}")
    + '"Percentage change"\n'
    + across('" ";"Total"', ";{rate}"),
    "pages that repeat their headings": PAGE
    + down("{d.year};{d:%b};{c};{rate}").replace("2020;Jan", f"\nIPCA\n{PAGE}2020;Jan"),
    "flags beside each date": across("TIME", ";{d:%Y-%m};") + across("Belgium", ";{v};d"),
    "Japanese years and months": "年,月,総合\n" + down("{d.year}年,{d.month}月,{v}"),
    "an index whose name ends like a code": "date,CPI_ID\n" + down("{d:%Y-%m},{v}"),
    "Norway's grid": f"År;Årsgj.;{MONTH_NAMES}\n".replace("Dec", "Des") + grid("{y};1;{row}"),
    "stacked grids": f"Series;Year;{MONTH_NAMES}\n"
    + grid("Index;{y};{row}")
    + grid("Change;{y};{row}", SWINGS),
    "grids side by side": f"Year;{MONTH_NAMES};;{MONTH_NAMES}\n"
    + grid("{y};{row};;" + ";".join(map(comma, SWINGS[:12]))),
    "years across, months down": ";2019;2020;2021\n"
    + "".join(
        f"{m:%B};{';'.join(map(str, INDEX[m.month - 1 :: 12]))}\n" for m in MONTHS[:12].start_time
    ),
    "a row of years over a row of months": "Year"
    + "".join(f";{year}" + ";" * 11 for year in (2019, 2020, 2021))
    + "\n"
    + across("Month", ";{d:%b}")
    + across("CPI", ";{c}"),
    "e-Stat's database": (
        "tab_code,表章項目,cat01_code,品目,time_code,時間軸（年・月）,unit,value\n"
        + down("1,指数,0001,総合,{d:%Y00%m%m},{d.year}年{d.month}月,,{v}")
        + years("1,指数,0001,総合,{y}100000,{y}年度,,{v}.5\n")
        + down("3,前年同月比,0001,総合,{d:%Y00%m%m},{d.year}年{d.month}月,%,{rate}")
    ).encode("cp932"),
    "CBS": "ID;Bestedingscategorieen;Perioden;CPI_1;JaarmutatieCPI_5\n"
    + down("1{d:%y%m};T001112;{d:%YMM%m};{v};{rate}")
    + years("{y};T001112;{y}JJ00;{v};1.0\n"),
    "months in code, far from the year": "Code;Zeit;Land;Merkmal;Index;Gewicht\n"
    + down("61111;{d.year};DG;MONAT{d:%m};{c};{d:%y}"),
    "a numbered month before the year": "mes,region,año,indice\n"
    + down("{d.month},X,{d.year},{v}"),
    "a numbered key": "variable,date,amount\n"
    + down("2266,{d:%Y-%m},{v}")
    + down("63,{d:%Y-%m},{swing}"),
    "previous year = 100": "date,Index (2015=100),Index (same month of previous year = 100)\n"
    + down("{d:%Y-%m},{v},{food}"),
    "one row above long footnotes": across("Product", ',"{d:%B %Y}"')
    + across("All-items", ",{v}")
    + '\n1,"Revised in 2019 and 2020 for 3 cities"\n' * 5,
    "numbers within labels": "Mês\tVariável\t\n"
    + down("{d:%B %Y}\tÍndice (1993 = 100)\t{v}\n{d:%B %Y}\tVariação em 12 meses\t..."),
    "years within headings, months down": "month;Index 2019;Index 2020;Index 2021\n"
    + "".join(
        f"{m:%B};{';'.join(map(str, INDEX[m.month - 1 :: 12]))}\n" for m in MONTHS[:12].start_time
    ),
    "a row of HXL tags": "Start,Year Code,Value\n#date+start,,#value+num\n"
    + down("{d:%Y-%m-%d},{d.year},{v}"),
    "the date again, as numbers": "start,rok,mesic,stamp,hodnota\n"
    + down("{d:%Y-%m-%d},{d.year},{d.month},{d:%Y%m},{v}"),
    "numbered records": "record,kind,date,amount\n"
    + down("7812{d:%y%m}1,A,{d:%Y-%m},{v}")
    + down("7812{d:%y%m}2,B,{d:%Y-%m},{swing}"),
    "a code that was revised": "date,list,CPI\n"
    + down("{d:%Y-%m},5642,{v}").replace("5642", "6000", 20),
    "FRED's logarithm beside the index": "date,CPIAUCSL_LOG,CPIAUCSL\n"
    + down("{d:%Y-%m},{rate},{v}"),
    "a series with nothing but a zero": "date,new,CPI\n"
    + down("{d:%Y-%m},,{v}").replace(",,", ",0,", 1),
    "high inflation beside the index": "date,CPI,Percentage change on a year\n"
    + down("{d:%Y-%m},{v},{food}"),
    "every frequency across": across("Country" + years(",{y}"), ",{d:%Y-M%m}")
    + across("Here,,,", ",{v}")
    + across("There" + years(",{v}"), ","),
}

# The first series is the one that a message should suggest.
SEVERAL = {
    "OECD": OECD
    + FRANCE
    + down("DATAFLOW,CIV,Côte d'Ivoire,M,IX,Index,{d:%Y-%m},,{food},A,2015,2"),
    "Eurostat's TSV": across("freq,unit,coicop,geo\\TIME_PERIOD", "\t{d:%Y-%m} ")
    + across("M,I15,CP01,EA", "\t{food} ")
    + across("M,I15,CP00,EA", "\t{v} bu")
    + across("M,I15,CP00,UK", "\t: @C")
    + across("M,I15,CP00,TR", "\t{food} d"),
    "World Bank": '"Data Source","GEM",\n\n"Last Updated Date","2022-01-15",\n\n'
    + across("Country Name,Country Code,Series", ",{d:%YM%m} [{d:%YM%m}]")
    + across('"Korea, Rep.",KOR,"CPI Price, seas. adj."', ",{v}")
    + across('Chile,CHL,"CPI Price, seas. adj."', ",{food}"),
    "e-Stat": (
        "類・品目,食料,総合\nGroup/Item,Food,All items\n"
        "類・品目符号,0002,0001\nウエイト,2626,10000\n" + down("{d:%Y%m},{food},{v}")
    ).encode("cp932"),
    "titles on two rows": ",North,,South,\n,All items,Food,All items,Food\n"
    + down("{d:%Y-%m},{v},{food},{food},{food}"),
    "the same heading twice": "date,CPI,CPI\n" + down("{d:%Y-%m},{v},{food}"),
    "two files in an archive": zipped(
        north="date,CPI\n" + down("{d:%Y-%m},{v}"), south="date,CPI\n" + down("{d:%Y-%m},{food}")
    ),
    "months in one country, quarters in another": "area,date,value\n"
    + down("CAN,{d:%Y-%m},{v}")
    + "".join(
        f"AUS,{m.year}-Q{m.quarter},{v}\n" for m, v in zip(MONTHS[::3], FOOD[::2], strict=False)
    ),
    "labels that a shell would expand": "-unit=x,date,value\n"
    + down('"US$ ""all"" `items`!",{d:%Y-%m},{v}')
    + down("food,{d:%Y-%m},{food}"),
    "a column headed Total": "Grupo;Periodo;Total\n"
    + down("Sanidad;{d:%YM%m};{c}", range(200, 236))
    + down("Índice general;{d:%YM%m};{c}"),
    "a total with no label": "date,group,value\n"
    + down("{d:%Y-%m},health,{v}", range(200, 236))
    + down("{d:%Y-%m},,{v}"),
    "a nation among its regions": "date,North,National\n"
    + "".join(f"{m},{200 + i},{INDEX[i]}\n" for i, m in enumerate(MONTHS)),
    "a heading like a flag": "date,-all,-food\n" + down("{d:%Y-%m},{v},{food}"),
}


@pytest.fixture
def write(tmp_path):
    def written(content):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


def assert_is_the_index(series):
    assert series.dropna().to_dict() == dict(zip(MONTHS, INDEX, strict=True))


def suggestion(path, **given):
    """Return what the error suggests, for Python and for a shell."""
    with pytest.raises(DataError) as caught:
        data.read_series(path, **given)
    python, shell = re.search(r"as in (.*?) \((--.*)\)\.$", str(caught.value), re.M).groups()
    keywords = ast.parse(f"f({python})").body[0].value.keywords
    return {word.arg: ast.literal_eval(word.value) for word in keywords}, shell


def pasted(shell):
    """Split options as a shell does, by a real one if there is one."""
    if not shutil.which("bash"):
        return shlex.split(shell)
    command = ["bash", "-c", f"printf '%s\\n' {shell}"]
    return subprocess.check_output(command, encoding="utf-8").splitlines()


def read_by_the_command(monkeypatch, path, shell):
    """Run `slope` as far as the series that it reads."""
    read, series = data.read_series, []

    def record(*args, **kwargs):
        series.append(read(*args, **kwargs))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(data, "read_series", record)
        assert cli.main(["slope", str(path), *pasted(shell)]) == 130
    return series[0]


@pytest.mark.parametrize("layout", ONE_INDEX)
def test_the_only_index_is_found(write, layout):
    assert_is_the_index(data.read_series(write(ONE_INDEX[layout])))


@pytest.mark.parametrize("layout", SEVERAL)
def test_the_suggested_options_work_as_pasted(write, monkeypatch, layout):
    path = write(SEVERAL[layout])
    python, shell = suggestion(path)
    assert_is_the_index(data.read_series(path, **python))
    assert_is_the_index(read_by_the_command(monkeypatch, path, shell))


def test_a_suggestion_keeps_the_options_already_given(write):
    path = write(SEVERAL["Eurostat's TSV"])
    assert suggestion(path, where={"geo": "ea"})[1] == "--where geo=ea --where coicop=CP00"


@pytest.mark.parametrize("text", ["a b", "5$", "it's", '"', "a\\", "*", "(1)", "~", "é;#", ""])
def test_any_label_survives_a_shell(text):
    shell = options({"where": {"name": text}}).partition("} (")[2][:-1]
    assert pasted(shell) == ["--where", f"name={text}"]


def test_a_notice_names_the_series_taken(write):
    with pytest.warns(DataNotice, match="of its 2 series, 'numeri indici' is taken"):
        assert data.read_series(write(ONE_INDEX["ISTAT"])).name == "numeri indici"


def test_indices_are_listed_by_title_and_rates_are_not(write):
    with pytest.raises(DataError, match="where Reference area: 'France', \"Côte") as caught:
        data.read_series(write(SEVERAL["OECD"]))
    assert "Percent" not in str(caught.value)


@pytest.mark.parametrize("value", ["GB", "united kingdom", "GB: United Kingdom"])
def test_a_label_is_given_by_its_code_or_its_name(write, value):
    text = "AREA:Area,date,value\n" + down("GB: United Kingdom,{d:%Y-%m},{v}")
    path = write(text + down("US: United States,{d:%Y-%m},{food}"))
    assert_is_the_index(data.read_series(path, where={"area": value}))
    assert_is_the_index(data.read_series(path, value))


def test_a_rate_is_read_if_it_is_asked_for_but_is_not_an_index(write):
    rate = data.read_series(write(ONE_INDEX["INE"]), where={"Tipo de dato": "Variación anual"})
    assert rate.tolist() == RATE
    with pytest.raises(DataError, match="a rate, not a price index, by its title"):
        data.quarterly_inflation(rate)


def test_high_inflation_is_not_taken_for_the_index_in_a_file_of_rates(write):
    path = write(
        "Country,Measure,TIME,Value\n"
        + down("Calm,Percentage change,{d:%Y-%m},{rate}")
        + down("Wild,Percentage change,{d:%Y-%m},{v}")
    )
    with pytest.raises(DataError, match="each is a rate"):
        data.read_series(path)
    with pytest.raises(DataError, match="by its title 'Wild, Percentage change'"):
        data.quarterly_inflation(data.read_series(path, where={"Country": "Wild"}))


@pytest.mark.parametrize("title", ["Index and percentage change", "CPI (% of 2015)"])
def test_a_title_may_speak_of_percentages_and_head_an_index(write, title):
    prices = data.read_series(write(f"date,{title}\n" + down("{d:%Y-%m},{v}")))
    assert len(data.quarterly_inflation(prices)) == 11


def test_values_with_exponents_are_not_dates(write):
    tiny = [f"{value / 2e5:.2E}" for value in INDEX]  # 5.01E-04 is not the 5th of January 2004
    path = write(ROWS + across("Wild", ",{v}", tiny) + across("UK", ",{v}"))
    assert_is_the_index(data.read_series(path, where={"geo": "UK"}))
    assert data.read_series(path, where={"geo": "Wild"}).tolist() == list(map(float, tiny))


def test_vintages_beside_numbered_months_are_not_years_across(write):
    text = "date,CPI 2022,CPI 2023,CPI 2024\n" + down("{d:%Y%m},{food},{food},{v}")
    assert_is_the_index(data.read_series(write(text), "CPI 2024"))


def test_a_typing_slip_does_not_pass_the_choice_to_another_index(write):
    path = write("date,CPI,Food\n" + down("{d:%Y-%m},{v},{food}").replace("101.25", "1O1.25"))
    with pytest.raises(DataError, match="several series"):
        data.read_series(path)
    with pytest.raises(DataError, match=r"row 7: '1O1\.25' is not a number"):
        data.read_series(path, "CPI")


def test_series_that_share_no_date_are_not_joined_in_silence(write):
    text = down("A,{d:%Y-%m},{v}").replace("A,2021", "B,2021")
    with pytest.warns(DataNotice, match="geo is 'A', 'B' in turn"):
        data.read_series(write("geo,date,value\n" + text))


def test_other_series_settle_the_decimal_mark(write):
    text = "kind\tdate\tvalue\n" + down("Index\t{d:%Y-%m}\t{c}", [f"{v:.3f}" for v in INDEX])
    assert_is_the_index(data.read_series(write(text + down("%\t{d:%Y-%m}\t{c}", RATE))))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "消費者物価指数"),
        ("cp949", "소비자물가지수"),
        ("gb18030", "居民消费价格指数"),
        ("cp1251", "Индекс потребительских цен"),
        ("cp1252", "Índice de preços, variação à parte"),
    ],
)
def test_national_encodings(write, encoding, name):
    path = write((f"date;{name}\n" + down("{d:%Y-%m};{c}")).encode(encoding))
    with pytest.warns(DataNotice, match="not Unicode"):
        assert data.read_series(path).name == name
    assert data.read_series(path, **suggestion(path, encoding="utf-8")[0]).name == name


ANNUAL = "Country,Code" + years(",{y}") + "\nHere,HER" + years(",{v}") + "\n"
ROWS = across("geo", ",{d:%Y-%m}") + across("EA", ",{v}")


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (ANNUAL, {}, "the series is annual"),
        (ANNUAL + "There,THE" + years(",{v}.5"), {}, "each is annual"),
        ("date,a,b\n" + down("{d:%Y-%m},{swing},17"), {}, "none of the 2 series"),
        ("date,UOM_ID,CPI\n" + down("{d:%Y-%m},{d.year},{v}"), {"column": "UOM_ID"}, "codes"),
        (OECD + FRANCE, {"where": {"REF_AREA": "FR"}}, "no series has.*Did you mean 'FRA'"),
        (OECD + FRANCE, {"where": {"area": "FRA"}}, "no label 'area'.*'REF_AREA'"),
        (OECD + FRANCE, {"where": "REF_AREA=FRA"}, "maps names to values"),
        (ROWS.replace("101.25", "1O1"), {}, "row 2: '1O1' is not a number"),
        (ROWS.replace("101.25", "101,25"), {}, "row 2 has more cells"),
        (ROWS.replace("2019-05", "2019-15"), {}, "row 1: '2019-15' is not a date"),
        ("date,CPI" + "," * 700_000 + "x\n" + down("{d:%Y-%m},{v}"), {}, "25,000,000 cells"),
        ('CHARSET="ANSI";\nDATA=\n1 2 3;', {}, "PC-Axis"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_refusals(write, text, given, message):
    with pytest.raises(DataError, match=message):
        data.quarterly_inflation(data.read_series(write(text), **given))


def test_an_archive_is_limited_by_its_size_unpacked(write):
    with pytest.raises(DataError, match="25 MB, unpacked"):
        data.read_series(write(zipped(large="0" * 25_000_001)))


def test_a_hyperinflation_is_not_a_change_of_base():
    def index(*rises):
        return pd.Series(np.cumprod([*[1.01] * 15, *rises, *[1.01] * 18]), MONTHS)

    assert data.quarterly_inflation(index(1.4, 3.4, 1.1)).max() > 1
    with pytest.raises(DataError, match="change of base"):
        data.quarterly_inflation(index(1.01, 3.4, 1.01))


@pytest.mark.parametrize(
    ("file", "given", "quarter", "inflation"),
    [
        ("eurostat_sdmx.csv.gz", {"where": {"geo": "EA"}}, "2022Q2", 0.032962),
        ("eurostat_sdmx.csv.gz", {"where": {"geo": "TR"}}, "2022Q2", 0.156334),
        ("bls_cu.data.txt", {"where": {"series_id": "CUUR0000SA0"}}, "2022Q2", 0.029305),
        ("destatis_2024.csv", {}, "2022Q2", 0.028101),
        ("destatis_flat.csv", {}, "2022Q2", 0.028101),
        ("bis_flat.csv", {}, "1975Q2", 0.084031),
    ],
)
def test_real_files(reference_data, file, given, quarter, inflation):
    prices = data.read_series(reference_data / "world_cpi" / file, **given)
    assert data.quarterly_inflation(prices)[quarter] == pytest.approx(inflation, abs=5e-7)


@pytest.mark.parametrize(
    ("file", "inflation"),
    [
        ("statcan_long.csv", 0.028016),
        ("statcan_wide.csv", 0.030373),
        ("bls_cu.data.txt", 0.023869),
        ("abs_640101.xlsx", 0.017600),
    ],
)
def test_real_files_suggest_their_headline_index(reference_data, monkeypatch, file, inflation):
    path = reference_data / "world_cpi" / file
    prices = read_by_the_command(monkeypatch, path, suggestion(path)[1])
    assert data.quarterly_inflation(prices)["2022Q2"] == pytest.approx(inflation, abs=5e-7)


@pytest.mark.parametrize(("file", "cause"), [("ecb_rate", "a rate"), ("imf_annual", "is annual")])
def test_real_files_without_a_monthly_index(reference_data, file, cause):
    with pytest.raises(DataError, match=cause):
        data.quarterly_inflation(data.read_series(reference_data / "world_cpi" / f"{file}.csv"))


def test_bulgaria_in_1997(reference_data):
    path = reference_data / "world_cpi/eurostat_sdmx.csv.gz"
    raw = pd.read_csv(path).query("geo == 'BG' and '1997-01' <= TIME_PERIOD <= '1997-06'")
    first, second = raw["OBS_VALUE"].to_numpy().reshape(2, 3).mean(axis=1)
    inflation = data.quarterly_inflation(data.read_series(path, where={"geo": "BG"}))
    assert inflation["1997Q2"] == pytest.approx(np.log(second / first))
