"""Sectors hit by their own shocks and by a common one, and their estimation (chapter 17)."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import solvers
from .._numbers import POSITIVE, Array, Rule, checked, checked_count, checked_number
from ..errors import DataError, ParameterError
from ..solvers._inference.smm import Weighting
from ._firm import VOLATILITY, Firm, Policy
from ._simulation import MONTHLY, Simulation, monthly

_BY_SECTOR = ("menu_cost", "information_cost", "sigma_id", "sigma_sec")
_MOST_FIRMS, _MOST_QUOTES = 5_000_000, 50_000_000
_SHOCK: Rule = (lambda v: np.abs(v) <= 1, "from -1 to 1 (0.01 is 1%)")

PerSector = float | Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Economy:
    """Sectors of firms that must pay to see both sectoral and aggregate shocks.

    The defaults are the estimates of the thesis's Table 4.3. A parameter that varies by sector
    takes one number for each, or one for all.

    Parameters
    ----------
    sectors
        Their names.
    menu_cost, information_cost, sigma_id
        By sector, as for :class:`Firm`.
    sigma_sec, sigma_agg
        The volatility of each sector's shock, and of nominal spending.
    weights
        Each sector's share of spending, which matters only for total output. The thesis does not
        print them, so the default is equal shares.
    mu, rho
        Trend inflation, and the discount rate.
    """

    sectors: Sequence[str] = ("food", "manufactures", "services")
    menu_cost: PerSector = (0.00032, 0.00060, 0.00042)
    information_cost: PerSector = (0.5692, 0.7461, 1.2173)
    sigma_id: PerSector = (0.0865, 0.0564, 0.0480)
    sigma_sec: PerSector = (0.2151, 0.1776, 0.1627)
    weights: PerSector = 1.0
    sigma_agg: float = 0.0408
    mu: float = 0.0226
    rho: float = 0.03

    def __post_init__(self) -> None:
        names = (self.sectors,) if isinstance(self.sectors, str) else tuple(map(str, self.sectors))
        if not names or len(set(names)) < len(names):
            raise ParameterError(f"sectors must be one or more different names, not {names}.")
        found: dict[str, Any] = {"sectors": names}
        for name in (*_BY_SECTOR, "weights"):
            rule = VOLATILITY if name.startswith("sigma") else POSITIVE
            values = np.asarray(checked(name, getattr(self, name), rule))
            if values.shape not in [(), (len(names),)]:
                raise ParameterError(f"{name} has {values.size} values for {len(names)} sectors.")
            found[name] = tuple(np.broadcast_to(values, len(names)).tolist())
        found["sigma_agg"] = checked_number("sigma_agg", self.sigma_agg, VOLATILITY)
        vars(self).update(found)
        first = next(iter(self.firms.values()))  # each firm checks the rest
        vars(self).update(mu=first.mu, rho=first.rho)

    @classmethod
    def one_sector(cls, **changes: float) -> Self:
        """Return the economy of Table 4.1, with any parameters changed. Its sector has no name."""
        firm = Firm()
        own = {name: getattr(firm, name) for name in _BY_SECTOR[:3]}
        values: dict[str, Any] = own | {"sigma_sec": 0, "sigma_agg": firm.sigma_c} | changes
        return cls(sectors=[""], **values)

    @property
    def firms(self) -> dict[str, Firm]:
        """The firm of each sector."""
        rows = zip(self.sectors, *(getattr(self, name) for name in _BY_SECTOR), strict=True)
        return {
            name: Firm(
                menu_cost=K,
                information_cost=F,
                mu=self.mu,
                rho=self.rho,
                sigma_id=own,
                sigma_c=math.hypot(sectoral, self.sigma_agg),
            )
            for name, K, F, own, sectoral in rows
        }

    @property
    def parameters(self) -> dict[str, float]:
        """What :meth:`estimate` estimates, by name. A volatility of zero is left out."""
        found = {"sigma_agg": self.sigma_agg}
        for k, sector in enumerate(self.sectors):
            found |= {_label(sector, name): getattr(self, name)[k] for name in _BY_SECTOR}
        return {name: value for name, value in found.items() if value}

    def with_parameters(self, values: Mapping[str, float] | pd.Series[float]) -> Self:
        """Return the economy with some of :attr:`parameters` changed."""
        given = dict(values)
        changes: dict[str, Any] = {"sigma_agg": given.pop("sigma_agg", self.sigma_agg)}
        for name in _BY_SECTOR:
            pairs = zip(self.sectors, getattr(self, name), strict=True)
            changes[name] = [given.pop(_label(sector, name), old) for sector, old in pairs]
        if given:
            raise ParameterError(f"{next(iter(given))!r} is not one of {list(self.parameters)}.")
        return replace(self, **changes)

    def solve(self, *, refine: int = 1) -> dict[str, Policy]:
        """Return each sector's policy, from :meth:`Firm.solve`. No sector's depends on another."""
        return {name: firm.solve(refine=refine) for name, firm in self.firms.items()}

    def moments(
        self, *, paths: int = 30, firms: int = 1000, months: int = 120, seed: int = 0
    ) -> pd.DataFrame:
        """Return the :func:`moments` of simulated samples, one row for each path of shocks.

        ``firms`` is the number in each sector. One ``seed`` gives the same random numbers at any
        parameters.
        """
        runs = self._runs(paths, firms, months, seed)
        return _over_time({name: monthly(run) for name, run in runs.items()}).rename_axis("path")

    def panel(self, firms: int = 1000, months: int = 120, *, seed: int = 0) -> pd.DataFrame:
        """Simulate quotes: ``sector``, ``item``, ``date``, ``price``, and whether ``reviewed``."""
        tables = []
        runs = self._runs(1, firms, months, seed)
        if firms * months * len(runs) > _MOST_QUOTES:
            raise ParameterError(f"That panel has more than {_MOST_QUOTES:,} quotes.")
        for k, (name, run) in enumerate(runs.items()):
            change, reviewed = np.concatenate([month[:2] for month in run.months()], axis=1)
            item, month = np.indices((firms, months)).reshape(2, -1)
            columns = {"sector": name, "item": k * firms + item}
            columns |= {"date": pd.PeriodIndex.from_ordinals(360 + month, freq="M")}
            columns |= {
                "price": np.exp(change.cumsum(axis=0)).T.ravel(),
                "reviewed": reviewed.T.ravel() > 0,
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def output(
        self, *, paths: int = 100, firms: int = 200, months: int = 120, seed: int = 0
    ) -> pd.DataFrame:
        """Simulate log output, which is minus the mean price gap, by path (rows) and month."""
        runs = self._runs(paths, firms, months, seed).values()
        gaps = [[month.gap.mean(axis=1) for month in run.months()] for run in runs]
        total = -np.average(gaps, axis=0, weights=self.weights).T
        return pd.DataFrame(total).rename_axis(index="path", columns="month")

    def impulse_response(
        self, shock: float = 0.01, horizon: int = 120, *, firms: int = 50_000, seed: int = 0
    ) -> pd.DataFrame:
        """Trace log output in each sector and in ``total``, by month, after a rise in spending.

        No other costly shock arrives. The response is simulated, with an error of about
        0.04 / √firms.
        """
        shock = checked_number("shock", shock, _SHOCK)
        found = {}
        for name, run in self._runs(1, firms, horizon, seed).items():
            calm, hit = (
                np.array([month.gap.mean() for month in replace(run, jump=size).months()])
                for size in (0.0, shock)
            )
            found[name] = calm - hit
        total = np.average(list(found.values()), axis=0, weights=self.weights)
        found.pop("", None)
        return pd.DataFrame(found | {"total": total}).rename_axis("month")

    def estimate(
        self,
        targets: Mapping[str, float] | pd.Series[float],
        *,
        paths: int = 30,
        firms: int = 1000,
        months: int = 120,
        seed: int = 0,
        weighting: Weighting = "relative",
        executor: Executor | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> solvers.MomentFit:
        """Estimate :attr:`parameters` by :func:`~menucost_lite.solvers.smm`, starting from here.

        ``targets`` are named as by :func:`moments`. ``firms`` and ``months`` should be the size of
        your data, since the standard errors are those of such a sample. The default weights are
        relative, because the median size hardly varies in the model and would swamp the others.
        """
        sizes = {"paths": paths, "firms": firms, "months": months, "seed": seed}
        return solvers.smm(
            partial(_moments_at, self, sizes),
            self.parameters,
            targets,
            weighting=weighting,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )

    def _runs(self, paths: int, firms: int, months: int, seed: int) -> dict[str, Simulation]:
        paths = checked_count("paths", paths, 1, 10_000)
        firms = checked_count("firms", firms, 1, _MOST_FIRMS)
        months = checked_count("months", months, 1, 12_000)
        sizes = paths, firms, months, checked_count("seed", seed, 0, 2**63)
        if paths * firms > _MOST_FIRMS:
            raise ParameterError(f"paths times firms must be at most {_MOST_FIRMS:,}.")
        volatilities: Any = self.sigma_sec
        return {
            name: Simulation(firm, k, volatilities[k], self.sigma_agg, *sizes)
            for k, (name, firm) in enumerate(self.firms.items())
        }


def _label(sector: str, name: str) -> str:
    return f"{sector}: {name}" if sector else name


def _moments_at(economy: Economy, sizes: dict[str, int], values: dict[str, float]) -> pd.DataFrame:
    return economy.with_parameters(values).moments(**sizes)


def moments(quotes: pd.DataFrame, sector: str | None = None, **options: Any) -> pd.Series[float]:
    """Measure the targets of section 4.2 on monthly quotes.

    In each sector and month we take the ``frequency``, ``mean_abs_size``, ``median_abs_size`` and
    ``std_changes``. The targets are their means over time, and those of the mean size's square,
    ``squared_size``, and of its product across each pair of sectors.

    Parameters
    ----------
    sector
        The column that names sectors. Without one, the moments have no prefix.
    **options
        Weights and cleaning, as for :func:`menucost_lite.micro.price_change_moments`.
    """
    from ..micro import price_change_moments

    table = price_change_moments(quotes, by=[sector, "date"] if sector else "date", **options)
    dates = table.index.get_level_values("date")
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr != "M":
        raise DataError(f"The model's moments are monthly, and these dates are {dates.freqstr}.")
    parts = (
        {name: part.droplevel(0) for name, part in table.groupby(level=0, observed=True)}
        if sector
        else {"": table}
    )
    tables = {
        str(k): part.reindex(dates.unique())[MONTHLY].to_numpy().T[:, None]
        for k, part in parts.items()
    }
    return _over_time(tables).iloc[0].rename("value")


def _over_time(sectors: dict[str, Array]) -> pd.DataFrame:
    """Average arrays [statistic, path, month], one for each sector, into a row for each path."""
    found: dict[str, Array] = {}
    for name, values in sectors.items():
        prefix = f"{name}: " if name else ""
        found |= {prefix + label: v for label, v in zip(MONTHLY, values, strict=True)}
        found[f"{prefix}squared_size"] = values[1] ** 2
    for first, second in combinations(sorted(sectors), 2):
        found[f"{first} × {second}"] = sectors[first][1] * sectors[second][1]
    return pd.DataFrame({name: pd.DataFrame(v).mean(axis=1) for name, v in found.items()})
