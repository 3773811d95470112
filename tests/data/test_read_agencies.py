"""Invented numbers in the layouts that statistical agencies and monitoring tools publish."""

import io
import json
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from unmask.data.files import read
from unmask.errors import InputError, UnmaskWarning

N = 24
A, B = (np.round(level + np.random.default_rng(level).normal(size=N).cumsum(), 1) for level in (100, 60))
MONTHS = pd.period_range("2016-01", periods=N, freq="M")
QUARTERS = pd.period_range("2014Q1", periods=N, freq="Q")
YEARS = pd.Index(range(1996, 1996 + N))
DAYS = pd.date_range("2021-03-01", periods=N)
HOURS = pd.date_range("2021-03-01 12:00", periods=N, freq="h")
NAMES = {
    "de": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "pt": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
}


def cells(times, form, separator="\n", order=1):
    """`form` for each time, with {a} and {b} for the values, {n} for its number and {t} for the time."""

    def one(at, time):
        stamp = time.to_timestamp() if isinstance(time, pd.Period) else time
        month, quarter = getattr(time, "month", 1), getattr(time, "quarter", 1)
        words = {language: names.split()[month - 1] for language, names in NAMES.items()}
        return form.format(
            t=stamp,
            q=quarter,
            roman=["I", "II", "III", "IV"][quarter - 1],
            n=at + 1,
            a=A[at],
            b=B[at],
            comma_a=str(A[at]).replace(".", ","),
            comma_b=str(B[at]).replace(".", ","),
            flag=" p" * (at > 20),
            star="*" * (at > 20),
            year_once=getattr(time, "year", "") if month == 1 else "",
            decimal=getattr(time, "year", 0) + (month - 0.5) / 12,
            unix=int(stamp.timestamp()) if hasattr(stamp, "timestamp") else 0,
            **words,
        )

    return separator.join([one(at, time) for at, time in enumerate(times)][::order])


def by_year(values, separator, extra=""):
    rows = (
        separator.join(map(str, [2016 + at, *year])) + extra for at, year in enumerate(values.reshape(2, 12))
    )
    return "\n".join(rows)


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return file.getvalue()


WORLD_BANK = f""""Data Source","Invented Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code",{cells(YEARS, '"{t}"', ",")},
"Northland","NOR","Output, total","XX.OUT",{cells(YEARS, '"{a}"', ",")},
"Nowhere","NOW","Output, total","XX.OUT",{cells(YEARS, '""', ",")},
"Southland, Rep.","SOU","Output, total","XX.OUT",{cells(YEARS, '"{b}"', ",")},
"""

# For each layout: the pieces of the file, its times, and the names of the series A and B.
LAYOUTS = {
    "ABS details under the header": (
        [
            ",Output ;  Total ;,Prices ;  Total ;\nUnit,$ Millions,Index\nSeries Type,Original,Original",
            "Collection Month,1,1\nSeries Start,Jan-2016,Jan-2016\nNo. Obs,24,24\nSeries ID,A11X,A12K",
            cells(MONTHS, "{t:%b-%Y},{a},{b}"),
        ],
        MONTHS,
        ["Output ;  Total ;", "Prices ;  Total ;"],
    ),
    "Bank of Canada sections": (
        [
            '"TERMS"\n"See the site"\n\n"SERIES"\n"id","label","description"\n"FXA","A/B","A rate, daily"\n',
            '"OBSERVATIONS"\n"date","FXA"',
            cells(DAYS, '"{t:%Y-%m-%d}","{a}"'),
        ],
        DAYS,
        ["FXA"],
    ),
    "BLS labels beside year and period": (
        ["Series ID,Year,Period,Label,Value", cells(MONTHS, "XXU1,{t:%Y},M{t:%m},{t:%Y %b},{a}(P)")],
        MONTHS,
        ["Value"],
    ),
    "BLS year by month, with half years": (
        [
            "Series Id:,XXU1\nBase Period:,1982-84=100\nYears:,2016 to 2017\n",
            "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual,HALF1,HALF2",
            by_year(A, ",", ",1.5,2.5,3.5"),
        ],
        MONTHS,
        ["value"],
    ),
    "BLS quarters with a yearly mean": (
        ["series_id\tyear\tperiod\tvalue", cells(QUARTERS, "P1\t{t:%Y}\tQ0{q}\t{a}"), "P1\t2019\tQ05\t7.5"],
        QUARTERS,
        ["value"],
    ),
    "Campbell logger": (
        [
            '"TOA5","Hut","CR1000","1234"\n"TIMESTAMP","RECORD","AirT","Wind"\n"TS","RN","Deg C","m/s"',
            '"","","Avg","Max"',
            cells(HOURS, '"{t}",{n},{a},{b}'),
        ],
        HOURS,
        ["AirT", "Wind"],
    ),
    "CBS period codes": (
        ["ID;Perioden;Omzet", cells(QUARTERS, "{n};{t:%Y}KW0{q};{a}"), "25;2019JJ00;7.5"],
        QUARTERS,
        ["Omzet"],
    ),
    "CBS worded quarters with stars": (
        ["Perioden;Omzet\n;mln euro", cells(QUARTERS, "{t:%Y} {q}e kwartaal{star};{comma_a}"), "Bron: CBS"],
        QUARTERS,
        ["Omzet"],
    ),
    "CloudWatch": (
        [
            "Id,m1\nStatusCode,Complete\nMessages,\nFull label,Load\nLabel,Load",
            cells(HOURS, "{t:%Y/%m/%d %X},{a}"),
        ],
        HOURS,
        ["Load"],
    ),
    "Destatis table": (
        [
            "Tabelle: 00000-0002\nErfundener Index: Nordland, Monate;;;\nNordland;;;",
            ";;Index;Veränderung\n;;2015=100;in (%)",
            cells(MONTHS, "{year_once};{de};{comma_a};+{comma_b}"),
            "__________\n© Amt, 2024\nStand: 01.02.2024 / 10:00:00",
        ],
        MONTHS,
        ["Index", "Veränderung"],
    ),
    "Destatis quarters": ([";;Index", cells(QUARTERS, "{t:%Y};{q}. Quartal;{comma_a}")], QUARTERS, ["Index"]),
    "Destatis flat file": (
        [
            "Statistik_Code;Zeit_Code;Zeit;1_Merkmal_Code;1_Auspraegung_Code;1_Auspraegung_Label;Index;Index__q",
            cells(MONTHS, "61111;JAHR;{t:%Y};MONAT;MONAT{t:%m};{de};{comma_a};e"),
        ],
        MONTHS,
        ["Index"],
    ),
    "Destatis years over months": (
        [
            "Index nach Zweck",
            ";;" + cells(MONTHS, "{year_once}", ";"),
            ";;" + cells(MONTHS, "{de}", ";"),
            "CC01;Brot;" + cells(MONTHS, "{comma_a}", ";"),
            "CC02;Milch;" + cells(MONTHS, "{comma_b}", ";"),
        ],
        MONTHS,
        ["CC01", "CC02"],
    ),
    "DWD station first": (
        ["STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor", cells(HOURS, "     44;{t:%Y%m%d%H};    3;  {a};eor")],
        HOURS,
        ["TT_TU"],
    ),
    "ECB date and period": (
        ['"DATE","TIME PERIOD","Rate"', cells(MONTHS, '"{t:%Y-%m-%d}","{t:%Y%b}","{a}"')],
        MONTHS.to_timestamp(),
        ["Rate"],
    ),
    "EIA thirteenth month": (
        ["MSN,YYYYMM,Value,Column_Order,Unit", cells(MONTHS, "AB,{t:%Y%m},{a},1,Btu"), "AB,201713,5.5,1,Btu"],
        MONTHS,
        ["Value"],
    ),
    "ENTSO-E spans": (
        ["MTU (CET),Price", cells(HOURS, "{t:%Y-%m-%d %H:00} - {t:%Y-%m-%d %H}:59,{a}")],
        HOURS,
        ["Price"],
    ),
    "Eurostat SDMX with a date of update": (
        [
            "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            cells(YEARS, "ESTAT:X(1.0),14/02/24 23:00:00,A,PC,AA,{t},{a},"),
            cells(YEARS, "ESTAT:X(1.0),14/02/24 23:00:00,A,PC,BB,{t},{b},{flag}"),
        ],
        YEARS,
        ["AA", "BB"],
    ),
    "Eurostat frequencies across": (
        [
            "unit,geo\\time\t2017 \t" + cells(MONTHS, "{t:%YM%m} ", "\t", -1) + "\t2016 ",
            "IX,AA\t1.5 \t" + cells(MONTHS, "{a}{flag}", "\t", -1) + "\t: c",
        ],
        MONTHS,
        ["IX,AA"],
    ),
    "Eurostat flags in columns of their own": (
        [
            "Data extracted on 03/02/2020\nLast updated:,14/01/2020 11:00\n",
            "TIME," + cells(YEARS, "{t},", ","),
            "GEO (Labels)",
            "Northland," + cells(YEARS, "{a},{flag}", ","),
            "Southland," + cells(YEARS, "{b},", ","),
            "\nSpecial value\n:,not available\nAvailable flags:\np,provisional",
        ],
        YEARS,
        ["Northland", "Southland"],
    ),
    "FAOSTAT years after a letter, each with its flags": (
        [
            "Area Code,Area," + cells(YEARS, "Y{t},Y{t}F", ","),
            "4,Northland," + cells(YEARS, "{a},E", ","),
            "8,Southland," + cells(YEARS, "{b},A", ","),
        ],
        YEARS,
        ["Northland", "Southland"],
    ),
    "R's names for months across": (
        ["name," + cells(MONTHS, "X{t:%Y.%m}", ","), ",-" * N, "x," + cells(MONTHS, "{a}", ",")],
        MONTHS,
        ["x"],
    ),
    "Stata's wide quarters": (
        ["firm," + cells(QUARTERS, "sales_{t:%Y}q{q}", ","), "x," + cells(QUARTERS, "{a}", ",")],
        QUARTERS,
        ["x"],
    ),
    "Federal Reserve download": (
        [
            '"Series Description","Yield, 1 month","Yield, 2 years"\n"Unit:","Percent","Percent"',
            '"Multiplier:","1","1"\n"Currency:","NA","NA"\n"Time Period","RIF01","RIF02"',
            cells(DAYS, "{t:%Y-%m-%d},{a},{b}"),
        ],
        DAYS,
        ["RIF01", "RIF02"],
    ),
    "FRED text": (
        [
            "Title:      Invented Rate\nSeries ID:  XRATE\nDate Range: 2021-03-01 to 2021-03-24",
            "Notes:      Made up\n            for 1 test.\n\nDATE        VALUE",
            cells(DAYS, "{t:%Y-%m-%d}  {a}"),
        ],
        DAYS,
        ["VALUE"],
    ),
    "FRED-QD codes": (
        ["sasdate,GDP,CPI\nfactors,0,1\ntransform,5,6", cells(DAYS, "{t:%m/%d/%Y},{a},{b}")],
        DAYS,
        ["GDP", "CPI"],
    ),
    "French factors, then their yearly table": (
        [
            "This file was made from the 202312 database.\n\n,Mkt,SMB",
            cells(MONTHS, "{t:%Y%m},  {a},  {b}"),
            "\n Annual Factors: January-December\n,Mkt,SMB\n  2016, 1.5, 2.5\n  2017, 3.5, 4.5",
            "\nCopyright 2024",
        ],
        MONTHS,
        ["Mkt", "SMB"],
    ),
    "GHCN station details": (
        [
            "STATION,NAME,LATITUDE,ELEVATION,DATE,PRCP,PRCP_ATTRIBUTES,TMAX",
            cells(DAYS, 'US1,"HUT, NY US",40.77,42.7,{t:%Y-%m-%d},{a},",,W,2400",{b}'),
        ],
        DAYS,
        ["PRCP", "TMAX"],
    ),
    "Grafana long": (
        ["sep=;\nSeries;Time;Value", cells(HOURS, '"up";"{t}";{a} ms'), cells(HOURS, '"down";"{t}";{b} ms')],
        HOURS,
        ["up", "down"],
    ),
    "IBGE months across": (
        ["Tabela 1\nLocal;" + cells(MONTHS, "{pt} {t:%Y}", ";"), "Norte;" + cells(MONTHS, "{comma_a}", ";")],
        MONTHS,
        ["Norte"],
    ),
    "InfluxDB annotated": (
        [
            "#group,false,false,true,false,false,true\n#datatype,string,long,dateTime,dateTime,double,string",
            "#default,_result,,,,,\n,result,table,_start,_time,_value,_field",
            cells(HOURS, ",,0,2021-03-01T00:00:00Z,{t:%Y-%m-%dT%X}Z,{a},up"),
            cells(HOURS, ",,1,2021-03-01T00:00:00Z,{t:%Y-%m-%dT%X}Z,{b},down"),
        ],
        HOURS.tz_localize("UTC"),
        ["up", "down"],
    ),
    "INSEE": (
        [
            '"Libellé";"Indice inventé";"Codes"\n"idBank";"001763852";""',
            '"Dernière mise à jour";"14/02/2020 08:45";""\n"Période";"";""',
            cells(QUARTERS, '"{t:%Y}-T{q}";"{a}";"A"', order=-1),
        ],
        QUARTERS,
        ["Indice inventé"],
    ),
    "ISTAT Roman quarters": (
        ["Anno;Trimestre;Indice", cells(QUARTERS, "{t:%Y};{roman};{comma_a}")],
        QUARTERS,
        ["Indice"],
    ),
    "Johns Hopkins places before dates": (
        [
            "Province,Country,Lat,Long," + cells(DAYS, "{t:%m/%d/%Y}", ","),
            ",Northland,33.9,67.7," + cells(DAYS, "{a}", ","),
            "Isles,Northland,41.1,20.1," + cells(DAYS, "{b}", ","),
        ],
        DAYS,
        ["Northland", "Isles Northland"],
    ),
    "KNMI commented header": (
        [
            "# SOURCE: AN INSTITUTE, 2024\n# TG : Daily mean (in 0.1 degrees, Celsius)\n# STN,YYYYMMDD,   TG",
            cells(DAYS, "  260,{t:%Y%m%d},  {a}"),
        ],
        DAYS,
        ["TG"],
    ),
    "Met Office station": (
        [
            "Hilltop\nLocation 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl",
            "Estimated data is marked with a * after the value.",
            "   yyyy  mm   tmax    rain\n              degC      mm",
            cells(MONTHS, "   {t:%Y}  {t.month}   {a}{star}   {b}") + "  Provisional",
        ],
        MONTHS,
        ["tmax", "rain"],
    ),
    "NDBC buoy": (
        ["#YY  MM DD hh mm WSPD GST\n#yr  mo dy hr mn m/s  m/s", cells(HOURS, "{t:%Y %m %d %H %M} {a} {b}")],
        HOURS,
        ["WSPD", "GST"],
    ),
    "NOAA climate at a glance": (
        [
            "Northland, Temperature\nUnits: Degrees\nMissing: -99\nDate,Value,Anomaly",
            cells(MONTHS, "{t:%Y%m},{a},{b}"),
        ],
        MONTHS,
        ["Value", "Anomaly"],
    ),
    "NOAA daily gas": (
        ["# Made up near here\n#\n# By us, in 2024", cells(DAYS, " {t:%Y} {t.month} {t.day} {a}")],
        DAYS,
        ["column_4"],
    ),
    "OECD frequencies in a long table": (
        [
            "LOCATION,Country,SUBJECT,FREQUENCY,TIME,PowerCode,Value,Flag Codes",
            "AA,Northland,TOT,A,2016,0,1.5,\nAA,Northland,TOT,Q,2016-Q1,0,2.5,",
            cells(MONTHS, "AA,Northland,TOT,M,{t:%Y-%m},0,{a},"),
            cells(MONTHS, "BB,Southland,TOT,M,{t:%Y-%m},6,{b},E"),
        ],
        MONTHS,
        ["AA", "BB"],
    ),
    "ONS notes on periods": (
        [
            "Table 1: Output\nThis sheet has one table. See [note 1].",
            "Time period,Output [note 2]\nCDID,ABCD",
            cells(QUARTERS, "{t:%Y} Q{q},{a}").replace("2019 Q4", "2019 Q4 [p]"),
        ],
        QUARTERS,
        ["Output [note 2]"],
    ),
    "ONS with a written note": (
        [
            '"Title","Output"\n"CDID","ABCD"\n"Unit","m"\n"Important notes","Revised in full"',
            '"2014","1.5"\n"2015","2.5"',
            cells(QUARTERS, '"{t:%Y} Q{q}","{a}"'),
        ],
        QUARTERS,
        ["Output"],
    ),
    "Our World in Data": (
        ["Entity,Code,Year,Output", cells(YEARS, "Northland,NOR,{t},{a}"), cells(YEARS, "World,,{t},{b}")],
        YEARS,
        ["Northland", "World"],
    ),
    "SILSO sunspots": ([cells(MONTHS, "{t:%Y;%m};{decimal:.3f}; {a}; -1.0;   -1;1")], MONTHS, ["column_4"]),
    "StatCan table with quality letters": (
        [
            '"Sales"\n"Frequency: Monthly"\n\n"Geography","Northland"',
            '"Products",' + cells(MONTHS, '"{t:%B %Y}"', ","),
            ',"Dollars"',
            '"Food 1",' + cells(MONTHS, '"{a}A"', ","),
            '"Fuel",' + cells(MONTHS, '"{b}"', ","),
            '\nFootnotes:\n1,"Since 2016."',
        ],
        MONTHS,
        ["Food 1", "Fuel"],
    ),
    "Treasury tenors": (
        ["Date,1 Mo,2 Yr", cells(DAYS, "{t:%m/%d/%Y},{a},{b}", order=-1)],
        DAYS,
        ["1 Mo", "2 Yr"],
    ),
    "tenors as keys": (
        ["date,tenor,yield", cells(DAYS, "{t:%Y-%m-%d},3M,{a}\n{t:%Y-%m-%d},10Y,{b}")],
        DAYS,
        ["3M", "10Y"],
    ),
    "money stocks as keys": (["year,measure,x", cells(YEARS, "{t},M1,{a}\n{t},M2,{b}")], YEARS, ["M1", "M2"]),
    "USGS readings": (
        [
            "# A gauge\n#",
            "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s",
            cells(HOURS, "ZZ\t0123\t{t:%Y-%m-%d %H:%M}\tEST\t{a}\tP"),
        ],
        HOURS,
        ["1_00060"],
    ),
    "World Bank": ([WORLD_BANK], YEARS, ["Northland", "Southland, Rep."]),
    "World Bank DataBank": (
        [
            "Country Name,Series Name," + cells(YEARS, "{t} [YR{t}]", ","),
            "Northland,Output," + cells(YEARS, "{a}", ","),
            "Northland,Prices," + cells(YEARS, "{b}", ","),
            ",,\nData from database: Invented\nLast Updated: 06/28/2024",
        ],
        YEARS,
        ["Output", "Prices"],
    ),
    "yfinance, one ticker": (
        ["Price,Close,Open\nTicker,YY,YY\nDate,,", cells(DAYS, "{t:%Y-%m-%d},{a},{b}")],
        DAYS,
        ["Close", "Open"],
    ),
    "merged cells over two header rows": (
        [",North,,South,\nMonth,Food,Fuel,Food,Fuel", cells(MONTHS, "{t:%Y-%m},{a},{b},{a},{b}")],
        MONTHS,
        ["North Food", "North Fuel", "South Food", "South Fuel"],
    ),
    "months down and years across": (
        [
            "Month,2016,2017,2018",
            *(f"{name},{A[at]},{A[12 + at]}," for at, name in enumerate(NAMES["de"].split())),
        ],
        MONTHS,
        ["value"],
    ),
    "subtotals among the months": (
        ["Month,x", cells(MONTHS, "{t:%b %Y},{a}").replace("Jan 2017", "Total 2016,1200\nJan 2017")],
        MONTHS,
        ["x"],
    ),
    "provisional years": (["Year,x", cells(YEARS, "{t}{star},{a}"), "* provisional"], YEARS, ["x"]),
    "Unix time beside its dates": (["unix,date,close", cells(HOURS, "{unix},{t},{a}")], HOURS, ["close"]),
    "forecasting tables with numbered series": (
        ["unique_id,ds,y", cells(DAYS, "7,{t:%Y-%m-%d},{a}"), cells(DAYS, "9,{t:%Y-%m-%d},{b}")],
        DAYS,
        ["7", "9"],
    ),
    "the year only before January": (["Period,x", cells(MONTHS, "{year_once} {t:%b},{a}")], MONTHS, ["x"]),
    "the year on a row of its own": (
        ["Period,x\n2016,", cells(MONTHS, "{t:%b},{a}").replace("\nJan", "\n2017,\nJan")],
        MONTHS,
        ["x"],
    ),
    "a list of details under the names": (
        ["Series,ZZ1\nFrequency,Monthly\nPublisher,Us", cells(MONTHS, "{t:%Y-%m},{a}")],
        MONTHS,
        ["ZZ1"],
    ),
    "numbered notes": (
        ["year,x", cells(YEARS, "{t},{a}"), "\nNotes\n1,Revised\n2017,Break in series"],
        YEARS,
        ["x"],
    ),
    "an unlabelled total": (["Day Index,Users", cells(DAYS, "{t:%m/%d/%Y},{a}"), ",2400"], DAYS, ["Users"]),
    "a longer table of years above the quarters": (
        ["year,x\n1995,1.5", cells(YEARS, "{t},{b}"), "\nquarter,x", cells(QUARTERS, "{t:%Y} Q{q},{a}")],
        QUARTERS,
        ["x"],
    ),
    "tables side by side": (
        ["date,x,,date,y", cells(DAYS, "{t:%Y-%m-%d},{a},,{t:2019-%m-%d},{b}")],
        DAYS,
        ["x"],
    ),
    "identifiers and calendar counts": (
        ["event_id,date,weekday,week,x", cells(DAYS, "9{t:%d}7,{t:%Y-%m-%d,%u,%V},{a}")],
        DAYS,
        ["x"],
    ),
    "IMF codes round the years": (
        [
            "Code\tCountry\t" + cells(YEARS, "{t}", "\t") + "\tEstimates Start After",
            "512\tNorthland\t" + cells(YEARS, "{a}", "\t") + "\t2018",
        ],
        YEARS,
        ["Northland"],
    ),
    "a comma after the seconds, and no header": ([cells(HOURS, "{t},{a}")], HOURS, ["column_2"]),
}


def read_aloud(content, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UnmaskWarning)
        frame = read(content.encode() if isinstance(content, str) else content, **options)
    return frame, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_published_layouts(layout):
    pieces, times, names = LAYOUTS[layout]
    frame, _ = read_aloud("\n".join(pieces))
    assert (list(frame), frame.index.tolist()) == (names, times.tolist())
    np.testing.assert_array_equal(frame, np.column_stack([A, B, A, B][: len(names)]))


@pytest.mark.reference
def test_the_sample_files(reference_folder):
    for name, expected in json.loads((reference_folder / "files" / "expected.json").read_text()).items():
        frame, said = read_aloud((reference_folder / "files" / name).read_bytes())
        assert expected["columns"] in (list(frame), frame.shape[1]), name
        assert (len(frame), frame.iloc[0, 0]) == (expected["rows"], expected["first_value"]), name
        assert str(frame.index[0]).startswith(expected["first"]), name
        assert str(frame.index[-1]).startswith(expected["last"]), name
        assert said or "note" not in expected, name


def test_the_data_are_taken_from_an_archive_with_its_metadata():
    frame, said = read_aloud(zipped(Metadata_Country="a,b\nc,d", API_XX=WORLD_BANK))
    assert frame.shape == (N, 2) and "'API_XX.csv' is read" in said


@pytest.mark.parametrize(
    ("written", "values", "message"),
    [
        ("3.1 e|: c|4.5|7 bp", [3.1, np.nan, 4.5, 7], "'3.1 e' in line 2 lose their flags"),
        ("1.5[p]|2.5*|3.5 (r)|4.5 1)", [1.5, 2.5, 3.5, 4.5], "lose their flags"),
        ("5|x|6|F|7", [5, np.nan, 6, np.nan, 7], "'x' in line 3 are read as missing"),
        ("<1|40|< 0.5|>99", [0.5, 40, 0.25, 99], "half their limit"),
        ("20.5 °C|-3 °C|0", [20.5, -3, 0], "unit '°C' is dropped"),
        ("3 m3/s|4 m3/s", [3, 4], "unit 'm3/s' is dropped"),
        ("980 ms|750 ms|1.5 s|2 min", [980, 750, 1500, 120_000], "converted to ms"),
        ("512 MiB|768 MiB|1.5 GiB", [512, 768, 1536], "converted to MiB"),
        ("900 kb/s|800 kb/s|1.5 Mb/s", [900, 800, 1500], "converted to kb/s"),
        ("950|1.5K|2.25M|1B", [950, 1500, 2.25e6, 1e9], "converted to plain numbers"),
        ("1.5A|2.5B|3.5", [1.5, 2.5, 3.5], "lose their flags"),
    ],
)
def test_flags_bounds_and_units(written, values, message):
    frame, said = read_aloud("t,x\n" + "\n".join(f"{t},{cell}" for t, cell in enumerate(written.split("|"))))
    np.testing.assert_allclose(frame["x"], values)
    assert message in said


def test_units_that_cannot_be_converted_are_refused():
    with pytest.raises(InputError, match=r"'68 °F' in line 4.*one unit"):
        read("t,x\n1,20 °C\n2,21 °C\n3,68 °F\n".encode())


def test_the_header_that_a_warning_names_gives_the_other_table():
    first, second = cells(MONTHS, "{t:%Y-%m},{a}"), cells(MONTHS[:12], "{t:%Y-%m},{b}")
    for heading in ("\nTable 2\nmonth,y", "month,y", "\nSouth\nmonth,x", "South"):
        content = f"month,x\n{first}\n{heading}\n{second}"
        frame, said = read_aloud(content)
        np.testing.assert_array_equal(frame["x"], A)
        other, _ = read_aloud(content, header=int(re.search(r"set header to (\d+)", said)[1]))
        np.testing.assert_array_equal(other.iloc[:, 0], B[:12])


def test_a_chosen_column_is_read_at_its_own_frequency():
    content = "\n".join(
        ["Title,x,y", cells(QUARTERS, "{t:%Y} Q{q},1.5,{b}"), cells(MONTHS, "{t:%Y %b},{a},")]
    )
    frame, said = read_aloud(content)
    assert list(frame) == ["x"] and "other frequencies are left out (24 of them)" in said and "'y'" in said
    pd.testing.assert_series_equal(
        read_aloud(content, columns="y")[0]["y"], pd.Series(B, QUARTERS), check_names=False
    )


def test_unknown_words_for_periods_do_not_become_series():
    rows = (
        f"{year},{word},{year % 7}" for year in (2016, 2017) for word in ("eka", "toka", "kolmas", "neljäs")
    )
    content = "year,quarter,x\n" + "\n".join(rows)
    with pytest.raises(InputError, match="no period of a year"):
        read_aloud(content)
    assert read_aloud(content, time="year", key="quarter")[0].shape == (2, 4)


def test_what_is_left_out_can_be_asked_for():
    content = "date,site,year,x\n" + cells(DAYS, "{t:%Y-%m-%d},44,{t:%Y},{a}")
    assert "left out: 'site', 'year'" in read_aloud(content)[1]
    assert list(read_aloud(content, columns=["site", "year"])[0]) == ["site", "year"]


@pytest.mark.parametrize("keys", [["x"], ["x", "y"]])
def test_repeated_times_are_averaged_as_the_refusal_advises(keys):
    readings = [(0, 1), (1, 2), (1, 5), (2, 4)]
    rows = (f"{key},2021-03-01 0{hour}:00,{value}" for key in keys for hour, value in readings)
    content = "\n".join(["name,time,x", *rows])
    with pytest.raises(InputError, match='step="auto"'):
        read_aloud(content)
    frame, said = read_aloud(content, step="auto")
    assert frame.to_dict("list") == {key: [1, 3.5, 4] for key in keys} and "averaged" in said
