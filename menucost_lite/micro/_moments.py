"""The facts of a panel: frequency and size, hazards and durations, margins, and dispersion."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._numbers import Array
from .._tables.arrays import differs, taken
from ..errors import DataError, ParameterError
from ._changes import (
    NOISE,
    Pairs,
    Sales,
    grouped_pairs,
    price_lines,
    some_pairs,
    standardized,
)
from ._groups import By, Groups, codes_of, grouped, names_of, ratio, require, shaped, weights_of


def price_change_moments(
    quotes: pd.DataFrame,
    *,
    by: By = None,
    weighted: bool = False,
    standardize: bool = False,
    **cleaning: Any,
) -> Any:
    """Return the usual statistics of price changes, pooled or by group.

    Parameters
    ----------
    quotes
        As for :func:`price_changes`.
    by
        A column, such as ``"date"``, or a list of them. A pair belongs to its later quote's group.
    weighted
        Weight each pair by the ``weight`` of its later quote.
    standardize
        Measure sizes and shapes from changes standardised within items. Frequencies, ``share_up``
        and ``inflation`` still come from the changes themselves.
    **cleaning
        ``sales``, ``substitutions``, ``trim``, ``gaps`` and ``sale_length``, as for
        :func:`price_changes`.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        With ``by``, a row for each group. Frequencies are shares of pairs, and
        ``median_frequency`` is that of the median item. Sizes are in logs and exclude zeros;
        ``size_down`` is positive. ``kurtosis`` is 3 for a normal distribution, ``share_small``
        counts changes under half the mean absolute size, and ``inflation`` is the mean change
        with zeros included. What a group has too few changes to define is NaN.
    """
    pairs = some_pairs(quotes, **cleaning)
    groups, labels, kept = grouped_pairs(quotes, pairs, by, weighted)
    change = pairs.change[kept]
    moved = np.flatnonzero(change != 0)
    changes, change, total = groups.where(moved), change[moved], groups.sum()
    size = standardized(quotes, pairs)[kept][moved] if standardize else change
    rose, measured = change > 0, ~np.isnan(size)
    item = taken(codes_of(quotes["item"]), pairs.row[kept])
    columns = {
        "frequency": changes.sum() / total,
        "median_frequency": _median_frequency(groups, item, moved, weighted),
        "frequency_up": changes.sum(rose) / total,
        "frequency_down": changes.sum(~rose) / total,
        "share_up": changes.mean(rose),
        **_distribution(changes.where(measured), size[measured]),
        "inflation": changes.sum(change) / total,
        "pairs": groups.count(),
        "changes": changes.count(),
    }
    return shaped(columns, labels, by)


def _median_frequency(groups: Groups, item: Any, moved: Any, weighted: bool) -> Array:
    """Return the median across items of the share of an item's prices that change.

    ``moved`` holds the positions of the changes. An item's pairs come together, so each run of
    pairs with one item and group is summed first, and then counts as one observation.
    """
    runs = np.flatnonzero(differs(item, groups.codes))
    total, changed = np.add.reduceat(groups.weight, runs), np.zeros(len(runs))
    earlier = np.searchsorted(moved, runs)  # the number of changes before each run
    some = np.diff(earlier, append=len(moved)) > 0
    # Summed as the totals are, or rounding could take a frequency of one to either side of it.
    changed[some] = np.add.reduceat(groups.weight[moved], earlier[some])
    items, group = Groups(groups.codes[runs], total, groups.size).split(item[runs])
    weight = items.sum() if weighted else np.ones(items.size)
    return Groups(group, weight, groups.size).quantiles(items.mean(changed / total), 0.5)[0]


def _distribution(groups: Groups, change: Array) -> dict[str, Array]:
    size, up = np.abs(change), change > 0
    mean, mean_size = groups.mean(change), groups.mean(size)
    deviation = change - mean.take(groups.codes)
    square = deviation**2
    std = np.where(groups.count() > 1, np.sqrt(groups.mean(square)), np.nan)
    scale = np.where(std > NOISE, std, 0)
    lower, upper = groups.quantiles(change, 0.25, 0.75)
    return {
        "mean_abs_size": mean_size,
        "median_abs_size": groups.quantiles(size, 0.5)[0],
        "size_up": groups.where(up).mean(size[up]),
        "size_down": groups.where(~up).mean(size[~up]),
        "mean_change": mean,
        "std_changes": std,
        "iqr_changes": np.where(np.isnan(std), np.nan, upper - lower),
        "skewness": ratio(groups.mean(square * deviation), scale**3),
        "kurtosis": ratio(groups.mean(square**2), scale**4),
        "share_small": groups.mean(size < mean_size.take(groups.codes) / 2),
    }


def hazards(
    quotes: pd.DataFrame, *, by: By = None, weighted: bool = False, **cleaning: Any
) -> pd.DataFrame:
    """Return the chance that a price changes, by the number of periods since it was set.

    A spell whose start was not seen is left out. One that ends in a gap, a removed sale, a
    substitution or the end of the sample counts for as long as it was seen. The arguments are
    those of :func:`price_change_moments`, without ``gaps`` and ``standardize``.

    Returns
    -------
    pandas.DataFrame
        By ``age``, from 1: the ``hazard``, its standard ``error`` for independent spells, the
        Kaplan–Meier share of spells that last longer (``survival``), and the numbers of prices
        ``at_risk`` and of ``changes``.
    """
    pairs = _consecutive(quotes, cleaning)
    groups, labels, kept = grouped_pairs(quotes, pairs, by, weighted)
    table = _life_table(groups, _ages(pairs)[kept], pairs.change[kept] != 0)
    if table.empty:
        raise DataError(
            "No price is seen again after it changes, so none has a known age. Hazards need at "
            "least three consecutive periods."
        )
    index = labels.take(table.pop("group")).to_frame(index=False)
    return table.set_index([*(index[name] for name in index if names_of(by)), "age"])


def durations(
    quotes: pd.DataFrame, *, by: By = None, weighted: bool = False, **cleaning: Any
) -> Any:
    """Return measures of how many periods a price lasts. The arguments are as for :func:`hazards`.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        ``implied`` is 1/f for the frequency f, ``implied_continuous`` is −1/log(1 − f), which
        allows for changes between quotes, and ``implied_median`` is the same for the median item.
        ``median_spell`` is the Kaplan–Meier median, NaN if over half outlast the sample.
        ``mean_completed`` averages the ``completed`` spells, seen from start to end; it is too
        low, because long spells are the likeliest to be cut off.
    """
    pairs = _consecutive(quotes, cleaning)
    groups, labels, kept = grouped_pairs(quotes, pairs, by, weighted)
    age, moved = _ages(pairs)[kept], pairs.change[kept] != 0
    mean = groups.mean(moved)
    item = codes_of(quotes["item"])[pairs.row[kept]]
    median = _median_frequency(groups, item, np.flatnonzero(moved), weighted)
    table = _life_table(groups, age, moved)
    halved = table[table["survival"] <= 0.5 + 1e-12].groupby("group")["age"].min()
    ended = moved & (age > 0)
    with np.errstate(divide="ignore"):  # a price that never changes lasts for ever
        columns = {
            "implied": 1 / mean,
            "implied_continuous": 1 / np.abs(np.log1p(-mean)),
            "implied_median": 1 / np.abs(np.log1p(-median)),
            "median_spell": halved.reindex(range(groups.size)).to_numpy(float),
            "mean_completed": groups.where(ended).mean(age[ended]),
            "completed": groups.where(ended).count(),
        }
    return shaped(columns, labels, by)


def _consecutive(quotes: pd.DataFrame, cleaning: dict[str, Any]) -> Pairs:
    if cleaning.get("gaps"):
        raise ParameterError("gaps=True does not apply to spells: a gap hides the age of a price.")
    return some_pairs(quotes, **cleaning)


def _ages(pairs: Pairs) -> Any:
    """Return the age that the old price had reached at each pair, or 0 if it is not known."""
    position = np.arange(len(pairs.row))
    broken = differs(pairs.later - position)  # a pair does not start where the last one ended
    fresh = np.r_[False, pairs.change[:-1] != 0] & ~broken
    start = np.maximum.accumulate(np.where(broken | fresh, position, 0))
    return np.where(fresh[start], position - start + 1, 0)


def _life_table(groups: Groups, age: Any, moved: Any) -> pd.DataFrame:
    known = age > 0
    age, moved = age[known], moved[known]
    cells, group = groups.where(known).split(age)
    ages = np.zeros(cells.size, int)
    ages[cells.codes] = age
    hazard = cells.mean(moved)
    effective = ratio(cells.sum() ** 2, cells.sum(cells.weight))
    table = pd.DataFrame({
        "group": group,
        "age": ages,
        "hazard": hazard,
        "error": np.sqrt(hazard * (1 - hazard) / effective),
        "survival": 1 - hazard,
        "at_risk": cells.count(),
        "changes": cells.where(moved).count(),
    }).sort_values(["group", "age"], ignore_index=True)  # fmt: skip
    return table.assign(survival=table.groupby("group")["survival"].cumprod())


def inflation_margins(
    quotes: pd.DataFrame, *, by: By = None, weighted: bool = False, **cleaning: Any
) -> Any:
    """Return the shares of the variance of inflation over time that each margin accounts for.

    In each period inflation is π = f Δ = f⁺Δ⁺ − f⁻Δ⁻: frequencies times mean sizes. The arguments
    are those of :func:`price_change_moments`, without ``gaps`` and ``standardize``.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Three decompositions, each of two shares that sum to one, with the ``variance`` of
        inflation and the number of ``periods``. A group with under three periods has NaN.

        - ``intensive`` is var(Δ) mean(f)² / var(π), and ``extensive`` is the rest: Klenow and
          Kryvtsov's split, as in Vavra (2013, Appendix 1).
        - ``increases`` is cov(f⁺Δ⁺, π) / var(π), and ``decreases`` is the rest.
        - ``net_frequency`` is cov((f⁺ − f⁻)Δ⁺, π) / var(π), and ``net_size`` is the rest: the
          extensive and intensive margins of Beraja (2016, section 3.5.3). This split is meant for
          inflation near zero; if no price falls, ``net_frequency`` is one by construction.

        In a period with no change, or no increase, Δ or Δ⁺ is set to its mean over the others.
    """
    if "date" in names_of(by) or cleaning.get("gaps"):
        raise ParameterError(
            'The margins describe how one-period inflation varies over time, so by="date" and '
            'gaps=True do not apply. price_change_moments(quotes, by="date") gives the series.'
        )
    pairs = some_pairs(quotes, **cleaning)
    groups, labels, kept = grouped_pairs(quotes, pairs, by, weighted)
    change = pairs.change[kept]
    periods, group = groups.split(pd.factorize(pairs.time[kept])[0])
    history = Groups(group, np.ones(periods.size), groups.size)
    if history.count().max() < 3:
        raise DataError("The variance of inflation needs price changes in at least three periods.")

    def covariance(x: Any, y: Any) -> Any:
        return history.mean((x - history.mean(x)[group]) * (y - history.mean(y)[group]))

    def size(total: Any, share: Any) -> Any:
        seen, found = share > 0, ratio(total, share)
        usual = np.nan_to_num(history.where(seen).mean(found[seen]))
        return np.where(seen, found, usual[group])

    inflation, rises = periods.mean(change), periods.mean(np.maximum(change, 0))
    up, down = periods.mean(change > 0), periods.mean(change < 0)
    mean_change = size(inflation, up + down)
    variance = np.where(history.count() > 2, covariance(inflation, inflation), np.nan)
    scale = np.where(variance > NOISE**4, variance, 0)
    intensive = ratio(covariance(mean_change, mean_change) * history.mean(up + down) ** 2, scale)
    increases = ratio(covariance(rises, inflation), scale)
    net_frequency = ratio(covariance((up - down) * size(rises, up), inflation), scale)
    columns = {
        "intensive": intensive,
        "extensive": 1 - intensive,
        "increases": increases,
        "decreases": 1 - increases,
        "net_frequency": net_frequency,
        "net_size": 1 - net_frequency,
        "variance": variance,
        "periods": history.count(),
    }
    return shaped(columns, labels, by)


def price_dispersion(
    quotes: pd.DataFrame,
    *,
    by: By = "date",
    weighted: bool = False,
    outlet_effects: bool = False,
    sales: Sales = "keep",
    sale_length: int = 2,
) -> Any:
    """Return the standard deviation of log prices across outlets, averaged over items.

    This is the measure of Alvarez, Beraja, Gonzalez-Rozada and Neumeyer (Beraja 2016, section
    3.5.4). Variances divide by n − 1, and an item with one outlet in a period is left out.

    Parameters
    ----------
    quotes, sales, sale_length
        As for :func:`price_changes`.
    by
        A column or a list of them, or None to pool all periods. Outlets are compared only within
        a group.
    weighted
        Weight each item by the sum of its quotes' weights. Its outlets count equally.
    outlet_effects
        First remove from each product at each outlet its average gap from the item's mean price,
        so that a shop that is always dear adds nothing. This needs long price lines.

    Returns
    -------
    pandas.DataFrame or pandas.Series
        The ``dispersion``, and the number of ``quotes`` behind it.
    """
    lines = price_lines(quotes, sales, sale_length)
    require(quotes, ["outlet"], "Dispersion across outlets")
    row = lines.row
    weight = weights_of(quotes, row, weighted)
    groups, labels = grouped(quotes, row, by, np.ones(len(weight)))
    items, group = groups.split(codes_of(quotes["item"])[row])
    markets, item = items.split(pd.factorize(lines.time)[0])
    gap = np.log(lines.price)
    gap -= markets.mean(gap)[markets.codes]
    if outlet_effects:
        gap -= pd.Series(gap).groupby(lines.new.cumsum()).transform("mean").to_numpy()
        gap -= markets.mean(gap)[markets.codes]
    count = markets.count()
    importance = markets.sum(weight) if weighted else np.ones(markets.size)
    used = (count > 1) & (importance > 0)
    if not used.any():
        raise DataError("No item is quoted at two outlets in one period and group.")
    spread = np.sqrt(markets.sum(gap**2)[used] / (count[used] - 1))
    across = Groups(group[item], importance, groups.size).where(used)
    behind = np.bincount(across.codes, count[used], groups.size).astype(int)
    return shaped({"dispersion": across.mean(spread), "quotes": behind}, labels, by)
