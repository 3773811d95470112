"""Invented numbers in the layouts that statistical agencies and monitoring tools publish."""

import numpy as np
import pandas as pd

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
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
SPAN = {
    "from date": "{t:%Y-%m-%d}",
    "from time": "{t:%H:%M}",
    "to date": "{later:%Y-%m-%d}",
    "to time": "{later:%H:%M}",
}
SPAN["printed"] = "2021-06-30"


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
            earlier=stamp - pd.Timedelta(hours=7) if hasattr(stamp, "hour") else None,
            later=stamp + pd.Timedelta(hours=1) if hasattr(stamp, "hour") else None,
            mjd=stamp.to_julian_date() - 2_400_000.5 if hasattr(stamp, "hour") else None,
            season=SEASONS[month - 1],
            **words,
        )

    return separator.join([one(at, time) for at, time in enumerate(times)][::order])


def by_year(values, separator, extra=""):
    rows = (
        separator.join(map(str, [2016 + at, *year])) + extra for at, year in enumerate(values.reshape(2, 12))
    )
    return "\n".join(rows)


def layout(times, names, *pieces):
    """A file's text, its times, and the names that it gives the series A and B."""
    return "\n".join(pieces), times, names


WORLD_BANK = f""""Data Source","Invented Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code",{cells(YEARS, '"{t}"', ",")},
"Northland","NOR","Output, total","XX.OUT",{cells(YEARS, '"{a}"', ",")},
"Nowhere","NOW","Output, total","XX.OUT",{cells(YEARS, '""', ",")},
"Southland, Rep.","SOU","Output, total","XX.OUT",{cells(YEARS, '"{b}"', ",")},
"""

LAYOUTS = {
    "ABS details under the header": layout(
        MONTHS,
        ["Output ;  Total ;", "Prices ;  Total ;"],
        ",Output ;  Total ;,Prices ;  Total ;\nUnit,$ Millions,Index\nSeries Type,Original,Original",
        "Collection Month,1,1\nSeries Start,Jan-2016,Jan-2016\nNo. Obs,24,24\nSeries ID,A11X,A12K",
        cells(MONTHS, "{t:%b-%Y},{a},{b}"),
    ),
    "Bank of Canada sections": layout(
        DAYS,
        ["FXA"],
        '"TERMS"\n"See the site"\n\n"SERIES"\n"id","label","description"\n"FXA","A/B","A rate, daily"\n',
        '"OBSERVATIONS"\n"date","FXA"',
        cells(DAYS, '"{t:%Y-%m-%d}","{a}"'),
    ),
    "BLS labels beside year and period": layout(
        MONTHS,
        ["Value"],
        "Series ID,Year,Period,Label,Value",
        cells(MONTHS, "XXU1,{t:%Y},M{t:%m},{t:%Y %b},{a}(P)"),
    ),
    "BLS year by month, with half years": layout(
        MONTHS,
        ["value"],
        "Series Id:,XXU1\nBase Period:,1982-84=100\nYears:,2016 to 2017\n",
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual,HALF1,HALF2",
        by_year(A, ",", ",1.5,2.5,3.5"),
    ),
    "BLS quarters with a yearly mean": layout(
        QUARTERS,
        ["value"],
        "series_id\tyear\tperiod\tvalue",
        cells(QUARTERS, "P1\t{t:%Y}\tQ0{q}\t{a}"),
        "P1\t2019\tQ05\t7.5",
    ),
    "Campbell logger": layout(
        HOURS,
        ["AirT", "Wind"],
        '"TOA5","Hut","CR1000","1234"\n"TIMESTAMP","RECORD","AirT","Wind"\n"TS","RN","Deg C","m/s"',
        '"","","Avg","Max"',
        cells(HOURS, '"{t}",{n},{a},{b}'),
    ),
    "CBS period codes": layout(
        QUARTERS, ["Omzet"], "ID;Perioden;Omzet", cells(QUARTERS, "{n};{t:%Y}KW0{q};{a}"), "25;2019JJ00;7.5"
    ),
    "CBS worded quarters with stars": layout(
        QUARTERS,
        ["Omzet"],
        "Perioden;Omzet\n;mln euro",
        cells(QUARTERS, "{t:%Y} {q}e kwartaal{star};{comma_a}"),
        "Bron: CBS",
    ),
    "CloudWatch": layout(
        HOURS,
        ["Load"],
        "Id,m1\nStatusCode,Complete\nMessages,\nFull label,Load\nLabel,Load",
        cells(HOURS, "{t:%Y/%m/%d %X},{a}"),
    ),
    "Destatis table": layout(
        MONTHS,
        ["Index", "Veränderung"],
        "Tabelle: 00000-0002\nErfundener Index: Nordland, Monate;;;\nNordland;;;",
        ";;Index;Veränderung\n;;2015=100;in (%)",
        cells(MONTHS, "{year_once};{de};{comma_a};+{comma_b}"),
        "__________\n© Amt, 2024\nStand: 01.02.2024 / 10:00:00",
    ),
    "Destatis quarters": layout(
        QUARTERS, ["Index"], ";;Index", cells(QUARTERS, "{t:%Y};{q}. Quartal;{comma_a}")
    ),
    "Destatis flat file": layout(
        MONTHS,
        ["Index"],
        "Statistik_Code;Zeit_Code;Zeit;1_Merkmal_Code;1_Auspraegung_Code;1_Auspraegung_Label;Index;Index__q",
        cells(MONTHS, "61111;JAHR;{t:%Y};MONAT;MONAT{t:%m};{de};{comma_a};e"),
    ),
    "Destatis years over months": layout(
        MONTHS,
        ["CC01", "CC02"],
        "Index nach Zweck",
        ";;" + cells(MONTHS, "{year_once}", ";"),
        ";;" + cells(MONTHS, "{de}", ";"),
        "CC01;Brot;" + cells(MONTHS, "{comma_a}", ";"),
        "CC02;Milch;" + cells(MONTHS, "{comma_b}", ";"),
    ),
    "DWD station first": layout(
        HOURS,
        ["TT_TU"],
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor",
        cells(HOURS, "     44;{t:%Y%m%d%H};    3;  {a};eor"),
    ),
    "ECB date and period": layout(
        MONTHS.to_timestamp(),
        ["Rate"],
        '"DATE","TIME PERIOD","Rate"',
        cells(MONTHS, '"{t:%Y-%m-%d}","{t:%Y%b}","{a}"'),
    ),
    "EIA thirteenth month": layout(
        MONTHS,
        ["Value"],
        "MSN,YYYYMM,Value,Column_Order,Unit",
        cells(MONTHS, "AB,{t:%Y%m},{a},1,Btu"),
        "AB,201713,5.5,1,Btu",
    ),
    "ENTSO-E spans": layout(
        HOURS, ["Price"], "MTU (CET),Price", cells(HOURS, "{t:%Y-%m-%d %H:00} - {t:%Y-%m-%d %H}:59,{a}")
    ),
    "Eurostat SDMX with a date of update": layout(
        YEARS,
        ["AA", "BB"],
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        cells(YEARS, "ESTAT:X(1.0),14/02/24 23:00:00,A,PC,AA,{t},{a},"),
        cells(YEARS, "ESTAT:X(1.0),14/02/24 23:00:00,A,PC,BB,{t},{b},{flag}"),
    ),
    "Eurostat frequencies across": layout(
        MONTHS,
        ["IX,AA"],
        "unit,geo\\time\t2017 \t" + cells(MONTHS, "{t:%YM%m} ", "\t", -1) + "\t2016 ",
        "IX,AA\t1.5 \t" + cells(MONTHS, "{a}{flag}", "\t", -1) + "\t: c",
    ),
    "Eurostat flags in columns of their own": layout(
        YEARS,
        ["Northland", "Southland"],
        "Data extracted on 03/02/2020\nLast updated:,14/01/2020 11:00\n",
        "TIME," + cells(YEARS, "{t},", ","),
        "GEO (Labels)",
        "Northland," + cells(YEARS, "{a},{flag}", ","),
        "Southland," + cells(YEARS, "{b},", ","),
        "\nSpecial value\n:,not available\nAvailable flags:\np,provisional",
    ),
    "FAOSTAT years after a letter, each with its flags": layout(
        YEARS,
        ["Northland", "Southland"],
        "Area Code,Area," + cells(YEARS, "Y{t},Y{t}F", ","),
        "4,Northland," + cells(YEARS, "{a},E", ","),
        "8,Southland," + cells(YEARS, "{b},A", ","),
    ),
    "R's names for months across": layout(
        MONTHS, ["x"], "name," + cells(MONTHS, "X{t:%Y.%m}", ","), ",-" * N, "x," + cells(MONTHS, "{a}", ",")
    ),
    "Stata's wide quarters": layout(
        QUARTERS,
        ["x"],
        "firm," + cells(QUARTERS, "sales_{t:%Y}q{q}", ","),
        "x," + cells(QUARTERS, "{a}", ","),
    ),
    "Federal Reserve download": layout(
        DAYS,
        ["RIF01", "RIF02"],
        '"Series Description","Yield, 1 month","Yield, 2 years"\n"Unit:","Percent","Percent"',
        '"Multiplier:","1","1"\n"Currency:","NA","NA"\n"Time Period","RIF01","RIF02"',
        cells(DAYS, "{t:%Y-%m-%d},{a},{b}"),
    ),
    "FRED text": layout(
        DAYS,
        ["VALUE"],
        "Title:      Invented Rate\nSeries ID:  XRATE\nDate Range: 2021-03-01 to 2021-03-24",
        "Notes:      Made up\n            for 1 test.\n\nDATE        VALUE",
        cells(DAYS, "{t:%Y-%m-%d}  {a}"),
    ),
    "FRED-QD codes": layout(
        DAYS,
        ["GDP", "CPI"],
        "sasdate,GDP,CPI\nfactors,0,1\ntransform,5,6",
        cells(DAYS, "{t:%m/%d/%Y},{a},{b}"),
    ),
    "French factors, then their yearly table": layout(
        MONTHS,
        ["Mkt", "SMB"],
        "This file was made from the 202312 database.\n\n,Mkt,SMB",
        cells(MONTHS, "{t:%Y%m},  {a},  {b}"),
        "\n Annual Factors: January-December\n,Mkt,SMB\n  2016, 1.5, 2.5\n  2017, 3.5, 4.5",
        "\nCopyright 2024",
    ),
    "GHCN station details": layout(
        DAYS,
        ["PRCP", "TMAX"],
        "STATION,NAME,LATITUDE,ELEVATION,DATE,PRCP,PRCP_ATTRIBUTES,TMAX",
        cells(DAYS, 'US1,"HUT, NY US",40.77,42.7,{t:%Y-%m-%d},{a},",,W,2400",{b}'),
    ),
    "Grafana long": layout(
        HOURS,
        ["up", "down"],
        "sep=;\nSeries;Time;Value",
        cells(HOURS, '"up";"{t}";{a} ms'),
        cells(HOURS, '"down";"{t}";{b} ms'),
    ),
    "IBGE months across": layout(
        MONTHS,
        ["Norte"],
        "Tabela 1\nLocal;" + cells(MONTHS, "{pt} {t:%Y}", ";"),
        "Norte;" + cells(MONTHS, "{comma_a}", ";"),
    ),
    "InfluxDB annotated": layout(
        HOURS.tz_localize("UTC"),
        ["up", "down"],
        "#group,false,false,true,false,false,true\n#datatype,string,long,dateTime,dateTime,double,string",
        "#default,_result,,,,,\n,result,table,_start,_time,_value,_field",
        cells(HOURS, ",,0,2021-03-01T00:00:00Z,{t:%Y-%m-%dT%X}Z,{a},up"),
        cells(HOURS, ",,1,2021-03-01T00:00:00Z,{t:%Y-%m-%dT%X}Z,{b},down"),
    ),
    "INSEE": layout(
        QUARTERS,
        ["Indice inventé"],
        '"Libellé";"Indice inventé";"Codes"\n"idBank";"001763852";""',
        '"Dernière mise à jour";"14/02/2020 08:45";""\n"Période";"";""',
        cells(QUARTERS, '"{t:%Y}-T{q}";"{a}";"A"', order=-1),
    ),
    "ISTAT Roman quarters": layout(
        QUARTERS, ["Indice"], "Anno;Trimestre;Indice", cells(QUARTERS, "{t:%Y};{roman};{comma_a}")
    ),
    "Johns Hopkins places before dates": layout(
        DAYS,
        ["Northland", "Isles Northland"],
        "Province,Country,Lat,Long," + cells(DAYS, "{t:%m/%d/%Y}", ","),
        ",Northland,33.9,67.7," + cells(DAYS, "{a}", ","),
        "Isles,Northland,41.1,20.1," + cells(DAYS, "{b}", ","),
    ),
    "KNMI commented header": layout(
        DAYS,
        ["TG"],
        "# SOURCE: AN INSTITUTE, 2024\n# TG : Daily mean (in 0.1 degrees, Celsius)\n# STN,YYYYMMDD,   TG",
        cells(DAYS, "  260,{t:%Y%m%d},  {a}"),
    ),
    "Met Office station": layout(
        MONTHS,
        ["tmax", "rain"],
        "Hilltop\nLocation 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl",
        "Estimated data is marked with a * after the value.",
        "   yyyy  mm   tmax    rain\n              degC      mm",
        cells(MONTHS, "   {t:%Y}  {t.month}   {a}{star}   {b}") + "  Provisional",
    ),
    "NDBC buoy": layout(
        HOURS,
        ["WSPD", "GST"],
        "#YY  MM DD hh mm WSPD GST\n#yr  mo dy hr mn m/s  m/s",
        cells(HOURS, "{t:%Y %m %d %H %M} {a} {b}"),
    ),
    "NOAA climate at a glance": layout(
        MONTHS,
        ["Value", "Anomaly"],
        "Northland, Temperature\nUnits: Degrees\nMissing: -99\nDate,Value,Anomaly",
        cells(MONTHS, "{t:%Y%m},{a},{b}"),
    ),
    "NOAA daily gas": layout(
        DAYS,
        ["column_4"],
        "# Made up near here\n#\n# By us, in 2024",
        cells(DAYS, " {t:%Y} {t.month} {t.day} {a}"),
    ),
    "OECD frequencies in a long table": layout(
        MONTHS,
        ["AA", "BB"],
        "LOCATION,Country,SUBJECT,FREQUENCY,TIME,PowerCode,Value,Flag Codes",
        "AA,Northland,TOT,A,2016,0,1.5,\nAA,Northland,TOT,Q,2016-Q1,0,2.5,",
        cells(MONTHS, "AA,Northland,TOT,M,{t:%Y-%m},0,{a},"),
        cells(MONTHS, "BB,Southland,TOT,M,{t:%Y-%m},6,{b},E"),
    ),
    "ONS notes on periods": layout(
        QUARTERS,
        ["Output [note 2]"],
        "Table 1: Output\nThis sheet has one table. See [note 1].",
        "Time period,Output [note 2]\nCDID,ABCD",
        cells(QUARTERS, "{t:%Y} Q{q},{a}").replace("2019 Q4", "2019 Q4 [p]"),
    ),
    "ONS with a written note": layout(
        QUARTERS,
        ["Output"],
        '"Title","Output"\n"CDID","ABCD"\n"Unit","m"\n"Important notes","Revised in full"',
        '"2014","1.5"\n"2015","2.5"',
        cells(QUARTERS, '"{t:%Y} Q{q}","{a}"'),
    ),
    "Our World in Data": layout(
        YEARS,
        ["Northland", "World"],
        "Entity,Code,Year,Output",
        cells(YEARS, "Northland,NOR,{t},{a}"),
        cells(YEARS, "World,,{t},{b}"),
    ),
    "SILSO sunspots": layout(
        MONTHS, ["column_4"], cells(MONTHS, "{t:%Y;%m};{decimal:.3f}; {a}; -1.0;   -1;1")
    ),
    "StatCan table with quality letters": layout(
        MONTHS,
        ["Food 1", "Fuel"],
        '"Sales"\n"Frequency: Monthly"\n\n"Geography","Northland"',
        '"Products",' + cells(MONTHS, '"{t:%B %Y}"', ","),
        ',"Dollars"',
        '"Food 1",' + cells(MONTHS, '"{a}A"', ","),
        '"Fuel",' + cells(MONTHS, '"{b}"', ","),
        '\nFootnotes:\n1,"Since 2016."',
    ),
    "Treasury tenors": layout(
        DAYS, ["1 Mo", "2 Yr"], "Date,1 Mo,2 Yr", cells(DAYS, "{t:%m/%d/%Y},{a},{b}", order=-1)
    ),
    "tenors as keys": layout(
        DAYS, ["3M", "10Y"], "date,tenor,yield", cells(DAYS, "{t:%Y-%m-%d},3M,{a}\n{t:%Y-%m-%d},10Y,{b}")
    ),
    "money stocks as keys": layout(
        YEARS, ["M1", "M2"], "year,measure,x", cells(YEARS, "{t},M1,{a}\n{t},M2,{b}")
    ),
    "USGS readings": layout(
        HOURS,
        ["1_00060"],
        "# A gauge\n#",
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s",
        cells(HOURS, "ZZ\t0123\t{t:%Y-%m-%d %H:%M}\tEST\t{a}\tP"),
    ),
    "World Bank": layout(YEARS, ["Northland", "Southland, Rep."], WORLD_BANK),
    "World Bank DataBank": layout(
        YEARS,
        ["Output", "Prices"],
        "Country Name,Series Name," + cells(YEARS, "{t} [YR{t}]", ","),
        "Northland,Output," + cells(YEARS, "{a}", ","),
        "Northland,Prices," + cells(YEARS, "{b}", ","),
        ",,\nData from database: Invented\nLast Updated: 06/28/2024",
    ),
    "yfinance, one ticker": layout(
        DAYS, ["Close", "Open"], "Price,Close,Open\nTicker,YY,YY\nDate,,", cells(DAYS, "{t:%Y-%m-%d},{a},{b}")
    ),
    "merged cells over two header rows": layout(
        MONTHS,
        ["North Food", "North Fuel", "South Food", "South Fuel"],
        ",North,,South,\nMonth,Food,Fuel,Food,Fuel",
        cells(MONTHS, "{t:%Y-%m},{a},{b},{a},{b}"),
    ),
    "months down and years across": layout(
        MONTHS,
        ["value"],
        "Month,2016,2017,2018",
        *(f"{name},{A[at]},{A[12 + at]}," for at, name in enumerate(NAMES["de"].split())),
    ),
    "subtotals among the months": layout(
        MONTHS,
        ["x"],
        "Month,x",
        cells(MONTHS, "{t:%b %Y},{a}").replace("Jan 2017", "Total 2016,1200\nJan 2017"),
    ),
    "provisional years": layout(YEARS, ["x"], "Year,x", cells(YEARS, "{t}{star},{a}"), "* provisional"),
    "Unix time beside its dates": layout(HOURS, ["close"], "unix,date,close", cells(HOURS, "{unix},{t},{a}")),
    "forecasting tables with numbered series": layout(
        DAYS,
        ["7", "9"],
        "unique_id,ds,y",
        cells(DAYS, "7,{t:%Y-%m-%d},{a}"),
        cells(DAYS, "9,{t:%Y-%m-%d},{b}"),
    ),
    "the year only before January": layout(
        MONTHS, ["x"], "Period,x", cells(MONTHS, "{year_once} {t:%b},{a}")
    ),
    "the year on a row of its own": layout(
        MONTHS, ["x"], "Period,x\n2016,", cells(MONTHS, "{t:%b},{a}").replace("\nJan", "\n2017,\nJan")
    ),
    "a list of details under the names": layout(
        MONTHS, ["ZZ1"], "Series,ZZ1\nFrequency,Monthly\nPublisher,Us", cells(MONTHS, "{t:%Y-%m},{a}")
    ),
    "numbered notes": layout(
        YEARS, ["x"], "year,x", cells(YEARS, "{t},{a}"), "\nNotes\n1,Revised\n2017,Break in series"
    ),
    "an unlabelled total": layout(
        DAYS, ["Users"], "Day Index,Users", cells(DAYS, "{t:%m/%d/%Y},{a}"), ",2400"
    ),
    "a longer table of years above the quarters": layout(
        QUARTERS,
        ["x"],
        "year,x\n1995,1.5",
        cells(YEARS, "{t},{b}"),
        "\nquarter,x",
        cells(QUARTERS, "{t:%Y} Q{q},{a}"),
    ),
    "tables side by side": layout(
        DAYS, ["x"], "date,x,,date,y", cells(DAYS, "{t:%Y-%m-%d},{a},,{t:2019-%m-%d},{b}")
    ),
    "identifiers and calendar counts": layout(
        DAYS, ["x"], "event_id,date,weekday,week,x", cells(DAYS, "9{t:%d}7,{t:%Y-%m-%d,%u,%V},{a}")
    ),
    "IMF codes round the years": layout(
        YEARS,
        ["Northland"],
        "Code\tCountry\t" + cells(YEARS, "{t}", "\t") + "\tEstimates Start After",
        "512\tNorthland\t" + cells(YEARS, "{a}", "\t") + "\t2018",
    ),
    "a logger's title over a column of row numbers": layout(
        HOURS,
        ["Temp (S/N: 1)"],
        '"Plot Title: Shed"\n"#","Date Time, GMT+01:00","Temp (S/N: 1)","Stopped (S/N: 1)"',
        cells(HOURS, "{n},{t:%m/%d/%y %I:%M:%S %p},{a},"),
    ),
    "a title, row numbers and no header": layout(HOURS, ["column_3"], "Shed", cells(HOURS, "{n},{t},{a}")),
    "universal and local time in digits alone": layout(
        HOURS, ["column_6"], cells(HOURS, "77 {t:%Y%m%d %H%M} {earlier:%Y%m%d %H%M} {a}")
    ),
    "KNMI hours": layout(HOURS, ["T"], "# STN,YYYYMMDD,HH,T", cells(HOURS, "260,{t:%Y%m%d},{t.hour},{a}")),
    **{
        f"a span as {header}": layout(
            HOURS, ["x"], f"{header};x", cells(HOURS, ";".join(map(SPAN.get, header.split(";"))) + ";{a}")
        )
        for header in (
            "from date;from time;to date;to time",
            "from date;to date;from time;to time",
            "from date;to time;from time",
            "printed;from date;from time;to time",
            "from time;from date;to time;to date",
        )
    },
    "names whose words stand above each other": layout(
        MONTHS,
        ["Share Price", "Long Bond Price", "Bond Yield"],
        ",,Long,\n,Share,Bond,Bond\nDate,Price,Price,Yield",
        cells(MONTHS, "{t:%Y-%m},{a},{b},{a}"),
    ),
    "running seasons": layout(MONTHS, ["ANOM"], "SEAS YR ANOM", cells(MONTHS, "{season} {t:%Y} {a}")),
    "running seasons across": layout(
        MONTHS, ["value"], "Year," + cells(MONTHS[:12], "{season}", ","), by_year(A, ",")
    ),
    "GISS months, then seasons": layout(
        MONTHS,
        ["value"],
        "Year," + cells(MONTHS[:12], "{t:%b}", ",") + ",J-D,DJF,MAM,JJA,SON",
        by_year(A, ",", ",1.5,2.5,3.5,4.5,5.5"),
    ),
    **{
        f"a short year first, as {form}": layout(
            DAYS + pd.Timedelta(days=20),
            ["x"],
            "date,x",
            cells(DAYS + pd.Timedelta(days=20), f"{{t:{form}}},{{a}}"),
        )
        for form in ("%y%b%d", "%y-%m-%d", "%y/%m/%d")
    },
    "a short year first, as its heading says": layout(
        DAYS, ["x"], "YYMMMDD,x", cells(DAYS, "{t:%y%b%d},{a}")
    ),
    "a short year last": layout(DAYS, ["x"], "date,x", cells(DAYS, "{t:%d%b%y},{a}")),
    "days from an epoch, and of the week": layout(
        DAYS, ["x"], "date,mjd,d,x", cells(DAYS, "{t:%Y-%m-%d},{mjd},{t:%w},{a}")
    ),
    "a comma after the seconds, and no header": layout(HOURS, ["column_2"], cells(HOURS, "{t},{a}")),
}
