"""Example series, shipped with the package."""

from importlib import resources

import pandas as pd

__all__ = ["gas_furnace", "names", "nile", "us_macro", "us_retail"]


def names() -> tuple[str, ...]:
    """Return the names of the functions in this module that load a series.

    Examples
    --------
    >>> names()
    ('gas_furnace', 'nile', 'us_macro', 'us_retail')
    """
    return ("gas_furnace", "nile", "us_macro", "us_retail")


def gas_furnace() -> pd.DataFrame:
    """Return a furnace's gas feed rate and the percentage of CO2 at its outlet, read every 9 seconds.

    Series J of Box and Jenkins (1970), *Time Series Analysis: Forecasting and Control*, as shipped in the
    MIT-licensed package timeseries-toolbox.

    Returns
    -------
    DataFrame
        The columns ``gas_rate`` and ``co2``, indexed 1 to 296.

    Examples
    --------
    >>> gas_furnace().shape
    (296, 2)
    """
    return _example("gas_furnace")


def nile() -> pd.Series:
    """Return the yearly flow of the Nile at Aswan, whose level drops in 1899.

    From Cobb (1978), "The problem of the Nile", *Biometrika* 65, 243-251. Public domain, as shipped in
    statsmodels.

    Returns
    -------
    Series
        ``flow``, indexed by the years 1871 to 1970.

    Examples
    --------
    >>> float(nile()[1871])
    1120.0
    """
    return _example("nile")["flow"]


def us_macro() -> pd.DataFrame:
    """Return five quarterly, seasonally adjusted series on the economy of the United States.

    From the Federal Reserve Bank of St. Louis (FRED) and the Bureau of Labor Statistics, as of December
    2009. Public domain, compiled for statsmodels by Skipper Seabold.

    Returns
    -------
    DataFrame
        Real ``gdp``, ``consumption`` and ``investment`` (billions of chained 2005 dollars, at annual
        rates), ``cpi`` (1982-84 = 100) and ``unemployment`` (percent), indexed 1959Q1 to 2009Q3.

    Examples
    --------
    >>> str(us_macro().index[-1])
    '2009Q3'
    """
    frame = _example("us_macro")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


def us_retail() -> pd.DataFrame:
    """Return the monthly sales of five kinds of shop in the United States, not seasonally adjusted.

    Public-domain figures of the US Census Bureau.

    Returns
    -------
    DataFrame
        ``new_cars``, ``gasoline``, ``groceries``, ``furniture`` and ``jewelry``, in millions of dollars,
        indexed 1992-01 to 2010-12.

    Examples
    --------
    >>> float(us_retail().loc["1992-01", "new_cars"])
    24057.0
    """
    frame = _example("us_retail")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def _example(name: str) -> pd.DataFrame:
    with (resources.files("unmask.data") / "examples" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col=0).astype(float)
