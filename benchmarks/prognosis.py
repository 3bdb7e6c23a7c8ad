"""Remaining life of simulated modules against the truth: python -m benchmarks.prognosis"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pv_pipeline.acquisition.tables import MODULE_TESTS, TICKETS
from pv_pipeline.manipulation.tables import DEGRADATION
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.forecast import forecast
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.modules import SHAPES, SimulatedModule, simulate_module_tests

START = date(2005, 1, 1)
SHARES_OF_LIFE = (0.5, 0.75)
PAPER_END_OF_LIFE_W = 85.0

# Courses that the blend does not contain: the share of a life's loss at a share of its years.
STRANGERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "line and cube": lambda x: 0.65 * x + 0.35 * x**3,
    "line and root": lambda x: 0.5 * x + 0.5 * np.sqrt(x),
    "s-curve": lambda x: (np.tanh(1.4 * (x - 0.6)) + 0.686) / 1.194,
    "stretched exponential": lambda x: -np.expm1(-0.6 * x**0.8) / 0.4512,
    "gain, then loss": lambda x: 1.06 * x + 0.06 * np.expm1(-25 * x),
}


@dataclass(frozen=True)
class Case:
    kind: str
    share: float
    tests: pl.DataFrame
    life_years: float
    end_of_life_w: float


def cases(count: int, seed: int) -> Iterator[Case]:
    """The four usual shapes. Half end at 80 % of initial power, half at the paper's 85 W."""
    rng = np.random.default_rng(seed)
    for shape in SHAPES:
        for i in range(count):
            own_threshold = i % 2 == 1
            module = SimulatedModule(
                shape=shape,
                life_years=rng.uniform(7, 22),
                life_loss_pct=100 * (1 - PAPER_END_OF_LIFE_W / 100.7) if own_threshold else 20,
                drop_pct=rng.uniform(1, 3),
                drop_years=rng.uniform(0.15, 0.5),
                slowing_rate=rng.uniform(0.5, 1.6),
                exponent=rng.uniform(1.3, 2.2),
            )
            end_w = module.initial_w * (1 - module.life_loss_pct / 100)
            for share in SHARES_OF_LIFE:
                years, draw = share * module.life_years, int(rng.integers(2**31))
                tests = simulate_module_tests(module, start=START, years=years, seed=draw)
                if own_threshold:
                    tests = tests.with_columns(end_of_life_w=end_w)
                yield Case(shape, share, tests, module.life_years, end_w)


def hard_cases(count: int, seed: int) -> Iterator[Case]:
    """Straight or unlisted courses, measured with faults that the usual cases lack."""
    rng = np.random.default_rng(seed)
    for kind in (*STRANGERS, "seasonal", "correlated noise", "wild tests", "yearly tests"):
        for _ in range(count):
            life = rng.uniform(12, 22)
            for share in SHARES_OF_LIFE:
                days = np.arange(0, share * life * 365.25, 365 if kind == "yearly tests" else 50)
                age = days / 365.25
                noise = rng.normal(0, 0.35, len(days))
                if kind == "seasonal":
                    noise += np.sin(2 * np.pi * (age + rng.random()))
                elif kind == "correlated noise":
                    kernel = 0.8 * 0.6 ** np.arange(12)
                    noise = np.convolve(rng.normal(0, 0.35, len(days) + 11), kernel, "valid")
                elif kind == "wild tests":
                    noise[rng.integers(1, len(days) - 1, 3)] -= rng.uniform(3, 30, 3)
                power = 100.7 * (1 - 0.2 * STRANGERS.get(kind, np.asarray)(age / life)) + noise
                dates = np.datetime64(START) + days.astype("timedelta64[D]")
                tests = pl.DataFrame({"date": dates, "pmax_w": power})
                yield Case(kind, share, tests, life, 0.8 * 100.7)


def run(case: Case) -> pl.DataFrame:
    """Each model's end of life, the selected one's and a straight line's, beside the truth."""
    tables = {
        "module_tests": MODULE_TESTS.conform(case.tests),
        "tickets": TICKETS.empty(),
        "degradation": DEGRADATION.empty(),
    }
    started = time.process_time()
    rul = forecast(Plant("bench"), Settings(), tables)["rul"].filter(threshold="end_of_life")
    seconds = time.process_time() - started
    age = (case.tests["date"] - START).dt.total_days().to_numpy() / 365.25
    slope, intercept = np.polyfit(age, case.tests["pmax_w"].to_numpy(), 1)
    line = {
        "model": "straight line",
        "rul_years": (case.end_of_life_w - intercept) / slope - age[-1],
    }
    chosen = rul.filter("selected").with_columns(model=pl.lit("selected"))
    return pl.concat([rul, chosen, pl.DataFrame([line])], how="diagonal").with_columns(
        kind=pl.lit(case.kind), share=case.share, truth=case.life_years - age[-1], seconds=seconds
    )


def summarise(results: pl.DataFrame, *by: str) -> pl.DataFrame:
    truth, low = pl.col("truth"), pl.col("rul_low_years")
    high = pl.col("rul_high_years").fill_null(np.inf)
    error = pl.col("rul_years").fill_null(np.inf) / truth - 1
    return results.group_by(*by, maintain_order=True).agg(
        within_20_pct=100 * (error.abs() <= 0.2).mean(),
        median_error_pct=100 * error.median(),
        covered_pct=100 * truth.is_between(low, high).mean(),
        median_width_pct=100 * ((high - low) / truth).median(),
        mase=pl.col("mase").mean(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modules", type=int, default=50, help="modules of each kind")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    usual = pl.concat(run(case) for case in cases(arguments.modules, arguments.seed))
    hard = pl.concat(run(case) for case in hard_cases(arguments.modules // 2, arguments.seed))
    with pl.Config(
        tbl_rows=-1,
        tbl_width_chars=140,
        float_precision=2,
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        print(summarise(usual, "model"), end="\n\n")
        print(summarise(usual.filter(model="selected"), "kind", "share"), end="\n\n")
        print(summarise(hard.filter(model="selected"), "kind"), end="\n\n")
    print(f"CPU seconds a module, all models: {np.median(usual['seconds'].to_numpy()):.3f}")


if __name__ == "__main__":
    main()
