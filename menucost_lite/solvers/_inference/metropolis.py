"""Random-walk Metropolis–Hastings, and the evidence on whether to trust its draws.

A chain at θ proposes θ′ = θ + a random step, and moves there with the chance p(θ′)/p(θ), or surely
if that exceeds one. Here p is the prior times the likelihood. The draws have the posterior as their
distribution, even if the likelihood is only an unbiased estimate that stays with its draw.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..._numbers import POSITIVE, Array, Rule, checked_count, checked_number
from ...errors import ModelError, ModelNotice, NoConvergence, ParameterError
from .checkpoint import Checkpoint, Row, run_jobs, same
from .filters import DegenerateFilter, Filtered
from .posterior import Mode, Prior, log_posterior, require_priors

Likelihood = Callable[[dict[str, float], np.random.Generator], float | Filtered]

_RECORD = {"log_posterior": float, "degenerate": int, "accepted": bool, "unsolved": bool}
_DEGREES_OF_FREEDOM = 8
_MOST_R_HAT, _LEAST_EFFECTIVE = 1.05, 100
_REPLAYS = 4  # stored draws to try, before a checkpoint is taken for another likelihood's
_BURN_IN: Rule = (lambda v: (v >= 0) & (v <= 0.75), "a share from 0 to 0.75")


def metropolis_hastings(
    log_likelihood: Likelihood,
    priors: Mapping[str, Prior],
    mode: Mode,
    *,
    draws: int = 2000,
    chains: int = 4,
    burn_in: float = 0.25,
    scale: float | None = None,
    refresh: bool = False,
    seed: int = 0,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    label: str = "",
    progress: bool = True,
) -> Posterior:
    """Draw from a posterior by several random walks, which start at scattered points.

    A seed gives the same draws with any executor and through any interruption, and a longer run
    begins with the draws of a shorter one.

    Parameters
    ----------
    log_likelihood
        Takes the parameters by name and a random generator, its only source of randomness.
        Returns a number or a :class:`Filtered`. A proposal at which it raises
        :class:`~menucost_lite.errors.ModelError` is rejected and counted, except that
        :class:`DegenerateFilter` stops the run.
    priors
        One for each parameter to estimate.
    mode
        From :func:`posterior_mode`, perhaps of a simpler model. Steps are Student's t with eight
        degrees of freedom, shaped by its covariance.
    draws, chains
        The length of each chain, and their number.
    burn_in
        The share of each chain to discard.
    scale
        Multiplies the steps. By default, 2 over the square root of the number of parameters.
    refresh
        Estimate the likelihood of the current draw afresh at each step. Chains then stick less,
        but no longer have the posterior as their distribution, unless the likelihood is exact.
    executor
        Runs the chains side by side. For processes, ``log_likelihood`` must pickle.
    checkpoint
        A file that keeps the draws so far. The same call resumes from it, or extends it if
        ``draws`` is larger. A resumed run keeps the stored starting point, which ``mode`` need
        match only to a tenth of a standard deviation. Any other file is refused and left alone.
    label
        Describes the likelihood in the checkpoint, and must match for a run to resume. The
        likelihood must also give a stored value again, which catches most changes without a label.
    progress
        Whether to show a bar.

    Warns
    -----
    ModelNotice
        For each of :attr:`Posterior.problems`.
    """
    priors = require_priors(priors)
    names = list(priors)
    draws, chains = checked_draws(draws, chains)
    discarded = int(draws * checked_number("burn_in", burn_in, _BURN_IN))
    scale = checked_number("scale", 2 / math.sqrt(len(names)) if scale is None else scale, POSITIVE)
    seed = checked_count("seed", seed, 0, 2**63)
    walk = _Walk(log_likelihood, priors, *_shape(mode, names), scale, bool(refresh), seed)

    file = Checkpoint(checkpoint)
    file.claim(
        {
            "method": "metropolis_hastings",
            "parameters": names,
            "priors": [str(astuple(prior)) for prior in priors.values()],
            **{"chains": chains, "seed": seed, "scale": scale, "refresh": walk.refresh},
            "likelihood settings": str(label),
        }
    )
    if file.resumes:
        walk = _resumed(walk, file)
    else:
        # This call also lets a mistake surface, where later it would count as a rejection.
        height, _ = log_posterior(log_likelihood, priors, walk.centre, np.random.default_rng(seed))
        if not math.isfinite(height):
            raise ParameterError(f"The log posterior is {height} at the mode, where chains start.")
        start = [walk.centre.tolist(), walk.root.tolist()]
        file.run |= {"data or likelihood": height, "starting point": start}
    rows = run_jobs(walk, chains, draws, file, executor, progress)

    index = pd.MultiIndex.from_product([range(chains), range(draws)], names=["chain", "draw"])
    values, record = np.hsplit(np.concatenate(rows), [len(names)])
    posterior = Posterior(
        pd.DataFrame(values, index, names),
        pd.DataFrame(record, index, list(_RECORD)).astype(_RECORD),
        discarded,
        mode,
    )
    for problem in posterior.problems:
        warnings.warn(problem, ModelNotice, stacklevel=2)
    return posterior


def checked_draws(draws: int, chains: int) -> tuple[int, int]:
    """Refuse a run too short for its diagnostics, or too large to hold."""
    chains = checked_count("chains", chains, 1, 1000)
    return checked_count("draws", draws, 16, 10_000_000 // chains), chains


def stored_mode(
    log_likelihood: Callable[[dict[str, float]], float | Filtered],
    priors: Mapping[str, Prior],
    checkpoint: str | os.PathLike[str] | None,
) -> Mode | None:
    """Return the mode that a checkpoint's chains started from, if it has one for these priors."""
    run, names = Checkpoint(checkpoint).run, list(priors)
    if "starting point" not in run or run["parameters"] != names:
        return None
    centre, root = run["starting point"]
    height, _ = log_posterior(log_likelihood, priors, centre)
    covariance = pd.DataFrame(root @ np.transpose(root), names, names)
    return Mode(pd.Series(centre, names), covariance, height)


def _resumed(given: _Walk, file: Checkpoint) -> _Walk:
    """Take the stored start and steps, since no two processors find exactly the same mode.

    A function cannot be saved, but its value at one point tells it from almost any other. A
    particle filter can magnify rounding, above all where it degenerates. So if the value at the
    mode differs, the likeliest accepted draws are made again, and one that repeats is enough.
    """
    centre, root = map(np.array, file.run["starting point"])
    walk = replace(given, centre=centre, root=root)
    found = walk.attempt(centre, np.random.default_rng(walk.seed))
    if not (found and same(found[0], file.run["data or likelihood"])):
        accepted = [
            (height, chain, index)
            for chain, rows in enumerate(file.jobs)
            for index, (*_, height, _, moved, _) in enumerate(rows)
            if moved
        ]
        if not any(
            same(walk(chain, k, file.jobs[chain][k - 1] if k else None), file.jobs[chain][k])
            for _, chain, k in sorted(accepted)[: -_REPLAYS - 1 : -1]
        ):
            file.refuse("data or likelihood")
    apart = np.linalg.solve(root, np.column_stack([given.centre - centre, given.root - root]))
    if np.abs(apart).max() > 0.1:
        file.refuse("starting point")
    return walk


def _shape(mode: Mode, names: list[str]) -> tuple[Array, Array]:
    if not isinstance(mode, Mode) or set(mode.values.index) != set(names):
        raise ParameterError(f"mode must be a Mode of the parameters {names}.")
    try:
        root = np.linalg.cholesky(mode.covariance.loc[names, names].to_numpy(float))
    except np.linalg.LinAlgError:
        raise ParameterError("The covariance at the mode must be positive definite.") from None
    return np.asarray(mode.values[names], float), np.asarray(root, float)


@dataclass(frozen=True, eq=False)
class _Walk:
    """Makes one row of a chain, the parameters and then the record, from the row before."""

    log_likelihood: Likelihood
    priors: dict[str, Prior]
    centre: Array
    root: Array
    scale: float
    refresh: bool
    seed: int

    def __call__(self, chain: int, index: int, previous: Row | None) -> Row:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(chain, index)))
        if previous is None:
            return self.begin(rng)
        *point, height, degenerate, _, _ = previous
        spread = self.scale / math.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM) / _DEGREES_OF_FREEDOM)
        trial = point + spread * self.root @ rng.standard_normal(len(point))
        hurdle, found = -rng.exponential(), self.attempt(trial, rng)
        if self.refresh:
            height, degenerate = self.attempt(np.array(point), rng) or (height, degenerate)
        if found and found[0] - height > hurdle:
            return [*trial.tolist(), *found, 1, 0]
        return [*point, height, degenerate, 0, int(found is None)]

    def begin(self, rng: np.random.Generator) -> Row:
        """Start wider than the posterior, so that agreement between chains means something."""
        for spread in 1.5 * 0.9 ** np.arange(100):
            point = self.centre + spread * self.root @ rng.standard_normal(len(self.centre))
            if (found := self.attempt(point, rng)) and found[0] > -math.inf:
                return [*point.tolist(), *found, 1, 0]
        raise NoConvergence("The model has no likelihood at 100 points around the mode.")

    def attempt(self, point: Array, rng: np.random.Generator) -> tuple[float, int] | None:
        """Evaluate the posterior, or return None where the model has no likelihood."""
        try:
            found = log_posterior(self.log_likelihood, self.priors, point, rng)
        except DegenerateFilter:
            raise
        except ModelError:
            return None
        return found if found[0] < math.inf else None  # which NaN is not


@dataclass(frozen=True, eq=False)
class Posterior:
    """What :func:`metropolis_hastings` returns.

    Attributes
    ----------
    chains : pandas.DataFrame
        Every draw, indexed by chain and draw, with a column for each parameter.
    record : pandas.DataFrame
        On the same index: the ``log_posterior`` and the number of ``degenerate`` periods at the
        draw; whether the proposal was ``accepted``; and whether it was ``unsolved``, that is,
        rejected because the model has no solution or no likelihood there.
    burn_in : int
        The number of draws at the start of each chain that everything below leaves out.
    mode : Mode
        Where the chains started from.
    """

    chains: pd.DataFrame
    record: pd.DataFrame
    burn_in: int
    mode: Mode

    @property
    def draws(self) -> pd.DataFrame:
        """The draws after the burn-in."""
        return self._kept(self.chains)

    @property
    def acceptance(self) -> pd.Series[float]:
        """The share of proposals that each chain accepted."""
        return self._kept(self.record)["accepted"].groupby("chain").mean()

    def summary(self) -> pd.DataFrame:
        """Return each parameter's moments and quantiles, with two checks on the chains.

        ``r_hat`` is near one if the chains, and the halves of each, agree. ``ess`` is the number
        of independent draws that they are worth. Both are computed from ranks.
        """
        rows = {}
        for name, draws in self._by_chain().items():
            median, low, high = np.quantile(draws, [0.5, 0.05, 0.95])
            rows[name] = {"mean": draws.mean(), "std": draws.std(ddof=1), "median": median}
            rows[name] |= {"5%": low, "95%": high, "r_hat": r_hat(draws)}
            rows[name]["ess"] = effective_size(_normal_scores(draws))
        return pd.DataFrame(rows).T

    def quantile(self, probability: float) -> pd.DataFrame:
        """Return a quantile's ``value`` for each parameter, and its Monte Carlo ``error``.

        The error tends to be too small if chains stick for long, as a noisy likelihood makes them.
        """
        share = checked_number(
            "probability", probability, (lambda v: (v > 0) & (v < 1), "in (0, 1)")
        )
        rows = {
            name: {"value": np.quantile(draws, share), "error": quantile_error(draws, share)}
            for name, draws in self._by_chain().items()
        }
        return pd.DataFrame(rows).T

    @property
    def problems(self) -> list[str]:
        """The reasons, if any, not to rely on these draws."""
        table, record, found = self.summary(), self._kept(self.record), []
        if (worst := table["r_hat"].max()) > _MOST_R_HAT:
            found.append(
                f"The chains disagree: R-hat is {worst:.2f} for {table['r_hat'].idxmax()}, and "
                f"should be below {_MOST_R_HAT}. Run them for longer."
            )
        if (least := table["ess"].min()) < _LEAST_EFFECTIVE:
            found.append(
                f"The draws of {table['ess'].idxmin()} are worth only {least:.0f} independent "
                f"ones, and should be worth {_LEAST_EFFECTIVE}. Run the chains for longer."
            )
        if (periods := record["degenerate"]).any():
            found.append(
                f"The particle filter degenerated at {(periods > 0).sum():,} of {len(periods):,} "
                f"draws, in up to {periods.max()} of the periods. Use more particles."
            )
        if (unsolved := record["unsolved"]).mean() > 0.1:
            found.append(
                f"The model has no solution or no likelihood at {unsolved.mean():.0%} of the "
                "proposals, so the draws are shaped by where it can be solved."
            )
        return found

    def __repr__(self) -> str:
        return "\n".join([self.summary().to_string(float_format="{:.4g}".format), *self.problems])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, border=0)
        return table + "".join(f"<p>{problem}</p>" for problem in self.problems)

    def _kept(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.index.get_level_values("draw") >= self.burn_in]

    def _by_chain(self) -> dict[str, Array]:
        return {name: self.draws[name].unstack("draw").to_numpy() for name in self.chains.columns}


def r_hat(draws: Array) -> float:
    """Compare the spread within half-chains of ``draws[chain, draw]`` with that of them all.

    Ranks stand in for values, so that fat tails do no harm. Distances from the median get the same
    test, which catches chains that differ only in spread.
    """
    ratios = []
    for values in (draws, np.abs(draws - np.median(draws))):
        within, total = _variances(_halves(_normal_scores(values)))
        ratios.append(math.sqrt(total / within) if within > 1e-20 else math.inf)
    return max(ratios)


def effective_size(draws: Array) -> float:
    """Divide the number of ``draws[chain, draw]`` by the sum of their autocorrelations.

    The sum runs over pairs of lags while these are positive and falling; later ones are noise.
    """
    halves = _halves(draws)
    length, (within, total) = halves.shape[1], _variances(halves)
    if not within > 1e-20 * total or not total:
        return 1.0
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / (length - 1)
    correlations = 1 - (within - covariances) / total
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1))


def quantile_error(draws: Array, probability: float) -> float:
    """Return the Monte Carlo standard error of a quantile of ``draws[chain, draw]``."""
    below = (draws <= np.quantile(draws, probability)).astype(float)
    error = math.sqrt(probability * (1 - probability) / effective_size(below))
    low, high = np.quantile(draws, np.clip([probability - error, probability + error], 0, 1))
    return float(high - low) / 2


def _normal_scores(draws: Array) -> Array:
    """Replace each value by the normal quantile at its rank."""
    from scipy.stats import rankdata  # slow to import

    ranks = rankdata(draws).reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _variances(chains: Array) -> tuple[float, float]:
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)
