"""The simulated method of moments.

The estimate minimises (m̂ − m(θ))′ W (m̂ − m(θ)), where m̂ are the targets and m(θ) is the mean of H
simulated samples. With G the slopes of m, one matrix Λ = (G′WG)⁻¹G′W gives the next step, the
sensitivity, and the covariance (1 + 1/H) Λ Ω Λ′, where Ω is that of the moments across samples.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from threadpoolctl import threadpool_limits

from ..._numbers import FINITE, POSITIVE, Array, checked, checked_count, checked_number
from ...errors import ModelError, NoConvergence, ParameterError
from .checkpoint import Checkpoint, require_executor

Weighting = Literal["diagonal", "optimal", "relative", "identity"] | ArrayLike

_RADII = (0.7, 0.25, 0.08, 0.025)  # the longest steps to try, in logs
_NEGLIGIBLE = 0.1  # of a standard error: a step this short ends the search
_NOISE = 0.5  # a step this short that fails to improve the fit has only met simulation noise
_ROUNDING = 1e-7  # in logs: a trial this near to a stored one is that one


@dataclass(frozen=True, eq=False)
class MomentFit:
    """An estimate by the simulated method of moments, from :func:`smm`.

    Attributes
    ----------
    estimates : pandas.DataFrame
        Each parameter's ``value`` and standard ``error``.
    fit : pandas.DataFrame
        Each moment's ``target``, its mean in the ``model``, and its ``spread`` over samples.
    elasticities : pandas.DataFrame
        The percent change in each moment (rows) for 1% more of each parameter.
    sensitivity : pandas.DataFrame
        The percent change in each estimate (rows) if a target were higher by its spread.
    covariance : pandas.DataFrame
        Of the estimates.
    p_value : float
        Of the test that all moments can be met, which takes them as normally distributed. NaN if
        there are no more moments than parameters.
    steps : int
        How many the search took.
    """

    estimates: pd.DataFrame
    fit: pd.DataFrame
    elasticities: pd.DataFrame
    sensitivity: pd.DataFrame
    covariance: pd.DataFrame
    p_value: float
    steps: int

    def _repr_html_(self) -> str:
        return self.estimates.to_html(float_format="{:.4g}".format, border=0)


def smm(
    simulate: Callable[[dict[str, float]], pd.DataFrame],
    start: Mapping[str, float],
    targets: Mapping[str, float] | pd.Series[float],
    *,
    weighting: Weighting = "diagonal",
    bump: float = 0.05,
    most_steps: int = 30,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> MomentFit:
    """Find the positive parameters whose simulated moments come closest to the targets.

    The search is Gauss–Newton in the logs of the parameters. Standard errors count the sampling
    error of the data, as the model predicts it, and that of the simulation.

    Parameters
    ----------
    simulate
        Takes parameters by name, and returns moments by column, with a row for each of many
        samples the size of the data. It must use the same random numbers every time.
    start, targets
        By name.
    weighting
        Of the squared gaps: by each moment's variance, by the inverse of their covariance, by the
        squared targets, equally, or by your own matrix. The first two are re-estimated once.
    bump
        The change in a log parameter for a derivative. It must be large enough to see past the
        roughness of a simulation.
    executor
        Runs the simulations for each derivative side by side.
    checkpoint
        A file that keeps every simulation's results, so that the same call resumes, on any
        processor. Any other file that is there is refused and left alone.

    Raises
    ------
    NoConvergence
        If the search stops short of a minimum. The message says where.
    ModelError
        If the moments do not identify the parameters.
    """
    from tqdm import tqdm

    names, wanted = list(start), _numbers(targets, "targets", FINITE)
    point = np.log(_numbers(start, "start", POSITIVE).to_numpy())
    if len(wanted) < len(names):
        raise ParameterError(f"{len(names)} parameters need at least as many targets.")
    bump = checked_number("bump", bump, (lambda v: (v > 0) & (v <= 0.5), "above 0, at most 0.5"))
    checked_count("most_steps", most_steps, 1, 10_000)
    weighting = _checked_weighting(weighting, wanted)
    require_executor(executor)

    file = Checkpoint(checkpoint)
    file.claim({"method": "smm", "parameters": names, "moments": list(wanted.index)})
    file.claim(
        {"start": point.tolist(), "targets": wanted.tolist(), "weighting": weighting, "bump": bump}
    )
    simulator = _Simulator(simulate, names, list(wanted.index))
    with tqdm(unit=" simulations", disable=not progress) as bar:
        trials = _Trials(simulator, point, file, executor, bar)
        weights, refreshed = _weights(weighting, wanted, trials.covariance(point)), False
        for count in range(1, most_steps + 1):
            local = _Local(trials, point, wanted, weights, bump)
            better = local.improved() if local.distance > _NEGLIGIBLE else None
            if better is None and local.distance > _NOISE:
                raise NoConvergence(
                    f"The search is stuck at {trials.describe(point)}, about {local.distance:.1f} "
                    "standard errors from a minimum. Simulate more, raise bump, or start elsewhere."
                )
            if better is not None:
                point = better
            elif refreshed or weighting not in ("diagonal", "optimal"):
                # The last short step changes the fit a little, and the slopes not at all.
                if (last := local.improved()) is not None:
                    local.point = last
                return local.result(count)
            else:
                weights, refreshed = _weights(weighting, wanted, trials.covariance(point)), True
        raise NoConvergence(
            f"After {most_steps} steps the search is still moving, at {trials.describe(point)}. "
            "Raise most_steps, or start from there."
        )


class _Local:
    """The moments as a linear function of the log parameters, near one point.

    ``slopes`` is G, ``pull`` is G′W, ``curvature`` is G′WG, ``response`` is Λ, and ``noise`` is
    (1 + 1/H) Ω. ``distance`` is the length of the next step, in standard errors.
    """

    def __init__(
        self, trials: _Trials, point: Array, wanted: pd.Series[float], weights: Array, bump: float
    ) -> None:
        self.trials, self.point, self.wanted, self.weights = trials, point, wanted, weights
        steps = bump * np.eye(len(point))
        samples = trials.at(np.vstack([point + steps, point - steps]))
        up, down = np.split(np.mean(samples, axis=1), 2)
        self.slopes = (up - down).T / (2 * bump)
        self._require_identified()
        self.pull = self.slopes.T @ weights
        self.curvature = self.pull @ self.slopes
        self.response = np.linalg.solve(self.curvature, self.pull)
        self.noise = trials.covariance(point) * (1 + 1 / trials.samples)
        self.covariance = self.response @ self.noise @ self.response.T
        errors = np.sqrt(self.covariance.diagonal())
        self.distance = float(np.max(np.abs(self._step(_RADII[0])) / errors))

    def gaps(self, point: Array) -> Array:
        return np.asarray(self.wanted.to_numpy() - self.trials.at(point[None])[0].mean(axis=0))

    def improved(self) -> Array | None:
        """Return a better point, trying ever shorter steps."""
        gaps = self.gaps(self.point)
        for trial in (self.point + self._step(radius) for radius in _RADII):
            try:
                new = self.gaps(trial)
            except ModelError:  # outside the admissible region
                continue
            if new @ self.weights @ new < gaps @ self.weights @ gaps:
                return np.asarray(trial)
        return None

    def _step(self, radius: float) -> Array:
        """Damp the weakly identified directions until no log parameter moves beyond the radius."""
        descent, damping = self.pull @ self.gaps(self.point), 1e-12 * self.curvature.trace()
        step = np.linalg.solve(self.curvature, descent)
        while np.abs(step).max() > radius:
            damping *= 1.5
            step = np.linalg.solve(self.curvature + damping * np.eye(len(step)), descent)
        return np.asarray(step)

    def result(self, steps: int) -> MomentFit:
        names, moments = self.trials.simulator.names, self.wanted.index
        values, gaps = np.exp(self.point), self.gaps(self.point)
        model, spread = self.wanted - gaps, np.sqrt(self.trials.covariance(self.point).diagonal())
        covariance = self.covariance * np.outer(values, values)
        # The part of the gaps that no change of parameters could close.
        free = np.linalg.svd(self.slopes / spread[:, None])[0][:, len(names) :].T / spread
        statistic = free @ gaps @ np.linalg.pinv(free @ self.noise @ free.T) @ free @ gaps
        errors = np.sqrt(covariance.diagonal())
        return MomentFit(
            estimates=pd.DataFrame({"value": values, "error": errors}, names),
            fit=pd.DataFrame({"target": self.wanted, "model": model, "spread": spread}),
            elasticities=pd.DataFrame(self.slopes, moments, names).div(model, axis=0),
            sensitivity=pd.DataFrame(100 * self.response * spread, names, moments),
            covariance=pd.DataFrame(covariance, names, names),
            p_value=float(special.chdtrc(len(free), statistic)) if len(free) else np.nan,
            steps=steps,
        )

    def _require_identified(self) -> None:
        scaled = self.slopes * np.sqrt(self.weights.diagonal())[:, None]
        _, strengths, directions = np.linalg.svd(scaled)
        if not strengths[-1] > 1e-7 * strengths[0]:
            names = np.array(self.trials.simulator.names)[np.abs(directions[-1]) > 0.2]
            raise ModelError(
                f"At {self.trials.describe(self.point)}, the moments do not identify "
                f"{' apart from '.join(names)}. Add a moment, or fix a parameter."
            )


def _numbers(values: Any, what: str, rule: Any) -> pd.Series[float]:
    if not hasattr(values, "items") or not len(values):
        raise ParameterError(f"{what} must give numbers by name.")
    return pd.Series({name: checked_number(str(name), v, rule) for name, v in values.items()})


def _checked_weighting(weighting: Weighting, wanted: pd.Series[float]) -> str | list[list[float]]:
    size, kinds = len(wanted), ["diagonal", "relative", "identity"]
    if not isinstance(weighting, str):
        matrix = np.asarray(checked("weighting", weighting, FINITE))
        if matrix.shape != (size, size) or np.linalg.eigvalsh(matrix + matrix.T).min() <= 0:
            raise ParameterError(f"weighting must be a positive definite {size} × {size} matrix.")
        return list(((matrix + matrix.T) / 2).tolist())
    if weighting not in (*kinds, "optimal"):
        raise ParameterError(f'weighting must be "optimal", a matrix, or one of {kinds}.')
    if weighting == "relative" and not wanted.all():
        raise ParameterError("Relative weights need targets that are not zero.")
    return weighting


def _weights(weighting: Weighting, wanted: pd.Series[float], covariance: Array) -> Array:
    if not isinstance(weighting, str):
        return np.array(weighting)
    spread = np.sqrt(covariance.diagonal())
    if weighting == "optimal":
        correlation = covariance / np.outer(spread, spread)
        if np.linalg.matrix_rank(correlation, 1e-10) < len(spread):
            raise ParameterError(
                "Optimal weights need many more samples than moments, and no redundant moment."
            )
        return np.asarray(np.linalg.inv(correlation) / np.outer(spread, spread))
    scales = {"diagonal": spread, "relative": wanted.to_numpy(), "identity": np.ones(len(spread))}
    return np.diag(scales[weighting] ** -2.0)


@dataclass(frozen=True)
class _Simulator:
    """The user's function, from log parameters to an array [sample, moment]."""

    simulate: Callable[[dict[str, float]], pd.DataFrame]
    names: list[str]
    moments: list[str]

    def __call__(self, point: tuple[float, ...]) -> Array:
        with threadpool_limits(1):
            found = self.simulate(dict(zip(self.names, np.exp(point).tolist(), strict=True)))
        if not isinstance(found, pd.DataFrame) or len(found) < 5:
            raise ParameterError("simulate must return a DataFrame of at least five samples.")
        if absent := [name for name in self.moments if name not in found]:
            raise ParameterError(f"{absent[0]!r} is not one of the moments {list(found.columns)}.")
        samples = found[self.moments].to_numpy(float)
        if not (usable := np.isfinite(samples).all(axis=0) & (np.ptp(samples, axis=0) > 0)).all():
            name = self.moments[int(usable.argmin())]
            raise ModelError(f"The simulated {name} is missing, or the same in every sample.")
        return samples


class _Trials:
    """Every simulation that a search has asked for, run once and kept.

    A search is deterministic, so it resumes by retracing its steps through the stored results. The
    first simulation is always run, and identifies the function to which a checkpoint belongs.
    """

    def __init__(
        self,
        simulator: _Simulator,
        start: Array,
        file: Checkpoint,
        executor: Executor | None,
        bar: Any,
    ) -> None:
        self.simulator, self._file, self._bar = simulator, file, bar
        self._map = executor.map if executor else map
        first = simulator(key := _key(start))
        file.claim({"simulation": first.ravel().tolist()})
        file.jobs = file.jobs or [[list(key), *first.tolist()]]
        file.save()  # a folder that cannot be written should fail now
        bar.update(len(file.jobs))
        self.samples, self._known = len(first), dict[tuple[float, ...], Array]()
        self._stored = {tuple(point): np.array(rows) for point, *rows in file.jobs}

    def at(self, points: Array) -> list[Array]:
        """Return the moments [sample, moment] at each row of log parameters."""
        keys = [_key(point) for point in points]
        new = [key for key in keys if key not in self._known and not self._recall(key)]
        try:
            for key, samples in zip(new, self._map(self.simulator, new), strict=True):
                self._known[key] = samples
                self._file.jobs.append([list(key), *samples.tolist()])
                self._bar.update()
        finally:
            if new:
                self._file.save()
        return [self._known[key] for key in keys]

    def covariance(self, point: Array) -> Array:
        """Return Ω, the covariance of the moments over samples."""
        return np.atleast_2d(np.cov(self.at(point[None])[0].T))

    def describe(self, point: Array) -> str:
        """Name the parameters at a point, for a message."""
        return ", ".join(map("{} = {:.4g}".format, self.simulator.names, np.exp(point)))

    def _recall(self, key: tuple[float, ...]) -> bool:
        """Take the nearest stored trial, if only rounding separates it from this one."""
        nearest = min(self._stored, key=lambda point: math.dist(point, key), default=None)
        if nearest and math.dist(nearest, key) < _ROUNDING:
            self._known[key] = self._stored.pop(nearest)
        return key in self._known


def _key(point: Array) -> tuple[float, ...]:
    return tuple(point.round(12).tolist())
