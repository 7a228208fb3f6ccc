"""The SEIR model: how many infections a ban of each length leaves in the home districts.

The paper prints a model without ages, but its results come from one with sixteen age groups that
mix by India's contact matrix, and they count the exposed as infected. Both are followed here.
Day 1 is 25 March and holds the initial state. Leavers are not subtracted from the hotspot.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.step import estimator
from ..readers.tables.read import Column, read_table
from .settings import DiseaseSettings, ScenarioSettings
from .timeline import BAN_START

LONGEST_BAN_DAYS = 150
LAST_DAY = 189
# In the 2020 edition: the days on which each phase ends its ban, with 25 March as day 1.
RELEASE_DAYS_2020 = {1: 45, 2: 73, 3: 148}
MARKED_DAYS_2021 = (52, 100, 148)

_FIRST_ADULT_GROUP = 4
_R0_RANGE = (1.0, 5.0)
_R0_TOLERANCE = 1e-12
_SOLVER_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Model:
    contacts: np.ndarray
    """Daily contacts of the row's age group with the column's, over their largest eigenvalue."""
    age_shares: np.ndarray
    disease: DiseaseSettings

    def solve(
        self,
        population: float,
        r0: float,
        exposed: np.ndarray,
        infectious: np.ndarray,
        days: np.ndarray,
        at_shares: np.ndarray | None = None,
    ) -> np.ndarray:
        """Ever infected, exposed and infectious people in several outbreaks, solved as one system.

        Each outbreak starts with its own seeds, spread over the adult groups on top of the
        population, and runs for its own `days`: time is the share of that span. The result has
        the shape (3, outbreaks, shares), by default at the end only.
        """
        from scipy.integrate import solve_ivp

        adults = np.arange(len(self.age_shares)) >= _FIRST_ADULT_GROUP
        seeds = np.multiply.outer(
            [exposed + infectious, exposed, infectious], adults / adults.sum()
        )
        people = population * self.age_shares + seeds[0]
        onset, recovery = 1 / self.disease.incubation_days, 1 / self.disease.infectious_days
        transmission = r0 * recovery * self.contacts.T

        def change(_: float, state: np.ndarray) -> np.ndarray:
            infected, incubating, spreading = state.reshape(seeds.shape)
            new = (spreading / people) @ transmission * (people - infected)
            rates = [new, new - onset * incubating, onset * incubating - recovery * spreading]
            return (np.array(rates) * days[:, None]).ravel()

        solution = solve_ivp(
            change,
            (0, 1),
            seeds.ravel(),
            method="DOP853",
            t_eval=[1] if at_shares is None else at_shares,
            rtol=_SOLVER_TOLERANCE,
            atol=_SOLVER_TOLERANCE,
        )
        return solution.y.reshape(*seeds.shape, -1).sum(axis=2)

    def hotspot(self, population: float, r0: float, last_day: int) -> np.ndarray:
        """Ever infected, exposed and infectious people in the hotspot, on days 1 to `last_day`."""
        first = np.array([self.disease.first_exposed])
        span, shares = np.array([last_day - 1]), np.linspace(0, 1, last_day)
        return self.solve(population, r0, first, np.zeros(1), span, shares)[:, 0]

    def calibrate(self, population: float, day: int) -> float:
        """The reproduction number at which infections reach the seroprevalence on `day`."""
        from scipy.optimize import brentq

        def miss(r0: float) -> float:
            infected = self.hotspot(population, r0, day)[0, -1]
            return infected / population - self.disease.seroprevalence

        if not miss(_R0_RANGE[0]) <= 0 <= miss(_R0_RANGE[1]):
            raise InputError(
                f"No reproduction number from 1 to 5 infects {self.disease.seroprevalence:.1%} of "
                f"the hotspot by day {day}. Change seir.disease or the scenario's calibration_day."
            )
        return float(brentq(miss, *_R0_RANGE, xtol=_R0_TOLERANCE))

    def home_infections(
        self, scenario: ScenarioSettings, sink_r0: float, hotspot: np.ndarray, durations: np.ndarray
    ) -> np.ndarray:
        """Infections in the home districts at the end, for a ban of each duration in days."""
        _, exposed, infectious = (
            hotspot[:, durations - 1] * scenario.migrants / scenario.source_population
        )
        days = LAST_DAY - durations - 1
        return self.solve(scenario.sink_population, sink_r0, exposed, infectious, days)[0, :, 0]


def read_model(contacts: Path, ages: Path, disease: DiseaseSettings) -> Model:
    groups = read_table(ages, [Column("age_group"), Column("share", "number", filled=True)])
    matrix = read_table(contacts, [Column(group, "number") for group in groups["age_group"]])
    largest = np.linalg.eigvals(matrix.to_numpy()).real.max()
    return Model(matrix.to_numpy() / largest, groups["share"].to_numpy(), disease)


@dataclass(frozen=True)
class Simulation:
    by_duration: pd.DataFrame
    hotspot: pd.DataFrame


@estimator
def simulate_bans(
    contacts: Path, ages: Path, disease: DiseaseSettings, scenarios: dict[str, ScenarioSettings]
) -> Simulation:
    """Calibrate the hotspot's outbreak, and solve every length of ban in each scenario.

    It gives Figure 1 and Table A1, and the 2020 edition's Figure 2A and Table S1.
    """
    model = read_model(contacts, ages, disease)
    durations = np.arange(1, LONGEST_BAN_DAYS + 1)
    calibrated: dict[tuple[float, int], float] = {}
    outcomes, courses = [], []
    for name, scenario in scenarios.items():
        source = (scenario.source_population, scenario.calibration_day)
        if source not in calibrated:
            calibrated[source] = model.calibrate(*source)
        r0 = calibrated[source]
        sink_r0 = scenario.sink_r0 or r0 / 2
        hotspot = model.hotspot(scenario.source_population, r0, LAST_DAY)
        infected, exposed, infectious = hotspot
        at_home = model.home_infections(scenario, sink_r0, hotspot, durations)
        outcome = {
            "scenario": name,
            "duration": durations,
            "date": pd.date_range(BAN_START, periods=LONGEST_BAN_DAYS, unit="us"),
            "r0_source": r0,
            "r0_sink": sink_r0,
            "urban_infections": infected[-1],
            "rural_infections": at_home,
            "lockdown_infections": infected[durations - 1],
            "total_infections": infected[-1] + at_home,
        }
        course = {
            "scenario": name,
            "r0": r0,
            "day": np.arange(1, LAST_DAY + 1),
            "susceptible": scenario.source_population + disease.first_exposed - infected,
            "exposed": exposed,
            "infectious": infectious,
            "recovered": infected - exposed - infectious,
        }
        outcomes.append(pd.DataFrame(outcome))
        courses.append(pd.DataFrame(course))
    return Simulation(pd.concat(outcomes, ignore_index=True), pd.concat(courses, ignore_index=True))


def scenario_rows(by_duration: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return by_duration[by_duration["scenario"] == scenario].set_index("duration")


def excess_infections(by_duration: pd.DataFrame, phase: int) -> pd.Series:
    """The 2020 edition's curve: infections beyond those under Phase 1's short ban, by duration."""
    at_home = scenario_rows(by_duration, f"2020_phase{phase}")["rural_infections"]
    return at_home - at_home[RELEASE_DAYS_2020[1]]


def predicted_excess(by_duration: pd.DataFrame) -> float:
    """The 2020 edition's prediction: the excess of Phases 2 and 3 at their true release days."""
    return sum(excess_infections(by_duration, phase)[RELEASE_DAYS_2020[phase]] for phase in (2, 3))
