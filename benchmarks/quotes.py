"""Moments of ten million simulated quotes in the ONS layout, against pandas.read_csv alone."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from menucost_lite import micro
from menucost_lite.errors import DataNotice

from ._process import measure

MONTHS, ITEMS, SHOPS, ROUNDS = 100, 625, 160, 5
TARGET_RATIO, TARGET_BYTES = 1.2, 2e9


def write_months(folder: Path, months: int) -> tuple[list[Path], dict[str, float]]:
    """Write a file a month. Also return the moments, counted from the prices that went in."""
    rng = np.random.default_rng(0)
    item, shop = np.divmod(np.arange(ITEMS * SHOPS), SHOPS)
    pence = np.ceil(rng.lognormal(6.5, 1.3, ITEMS)[item] * rng.lognormal(0, 0.2, item.size))
    region, base = 2 + shop % 12, pence / 100
    fixed = {
        "ITEM_ID": 210000 + item,
        "ITEM_DESC": [f"SIMULATED ITEM NUMBER {number}" for number in item],
        "SHOP_CODE": shop // 12 + 20 * (item % 50),
        "STRATUM_WEIGHT": rng.uniform(3, 14, (ITEMS, 14)).round(2)[item, region],
    }
    paths, totals, seen = [], np.zeros(3), np.zeros(item.size, bool)
    dates = pd.period_range("2010-01", periods=months, freq="M").strftime("%Y%m")
    for date in tqdm(dates, "Writing files", leave=False, disable=None):
        step = rng.normal(0.02, 0.1, item.size) * (rng.random(item.size) < 0.12)
        old, pence = pence, np.maximum(np.round(pence * np.exp(step)), 1)
        indicator = rng.choice(["", "T", "N", "S"], item.size, p=[0.9, 0.04, 0.01, 0.05])
        stocked, relative = indicator != "T", pence / 100 / base
        change = np.log(pence / old)[seen & stocked & (indicator != "N")]
        totals += change.size, np.count_nonzero(change), np.abs(change).sum()
        seen = stocked
        table = pd.DataFrame({
            "QUOTE_DATE": date, **fixed, "VALIDITY": np.where(stocked, 3, 1),
            "PRICE": stocked * pence / 100, "INDICATOR_BOX": indicator,
            "ORIG_INDICATOR_BOX": indicator, "PRICE_RELATIVE": relative.round(3),
            "LOG_PRICE_RELATIVE": np.log(relative).round(3), "STRATUM_TYPE": 1,
            "START_DATE": 201001, "END_DATE": 999999, "REGION": region, "SHOP_TYPE": 1,
            "SHOP_WEIGHT": 1 + shop % 3, "BASE_PRICE": base, "BASE_VALIDITY": 3,
            "STRATUM_CELL": region,
        })  # fmt: skip
        paths.append(folder / f"upload-pricequotes{date}.csv")
        table.to_csv(paths[-1], index=False)
    pairs, changes, size = totals
    return paths, {"pairs": pairs, "frequency": changes / pairs, "mean_abs_size": size / changes}


def ours(paths: list[Path]) -> Any:
    """Read, screen, weight and measure."""
    warnings.simplefilter("ignore", DataNotice)
    return micro.price_change_moments(micro.read_quotes(*paths))


def plain(paths: list[Path]) -> None:
    """Only parse each file, keeping nothing."""
    for path in paths:
        pd.read_csv(path)


def run() -> bool:
    """Print the result and say whether it meets its target."""
    with tempfile.TemporaryDirectory() as folder:
        paths, truth = write_months(Path(folder), MONTHS)
        rounds = [
            (measure(plain, paths), measure(ours, paths), measure(ours, paths[: MONTHS // 10]))
            for _ in range(ROUNDS)
        ]
    # The best run of each is the one least disturbed by other programs.
    rival, whole, tenth = (min(runs, key=lambda run: run[1]) for runs in zip(*rounds, strict=True))
    reading, (moments, seconds, peak), (_, tenth_seconds, tenth_peak) = rival[1], whole, tenth
    gap = max(abs(moments[name] / value - 1) for name, value in truth.items())
    if not gap < 1e-8:
        raise AssertionError(f"Price quotes: the moments differ from the truth by {gap:.1e}")
    print(
        f"Moments of {MONTHS * ITEMS * SHOPS:,} price quotes in {MONTHS} files\n"
        f"  ours {seconds:.1f} s, read_csv alone {reading:.1f} s: {seconds / reading:.2f} times "
        f"as long (target {TARGET_RATIO}); answers agree to {gap:.0e}\n"
        f"  peak memory {peak / 1e9:.1f} GB (target {TARGET_BYTES / 1e9:.0f})\n"
        f"  against a tenth of the quotes: {seconds / tenth_seconds:.1f} times the time, "
        f"{peak / tenth_peak:.1f} times the memory"
    )
    return seconds <= TARGET_RATIO * reading and not peak > TARGET_BYTES
