"""The 150 ban lengths of an SEIR scenario solved as one system, against solving them one by one.

The peer is the same equations, solver and tolerance, in a loop.
"""

import numpy as np
from measure import judge, measure, read_scale, show

from replikit.tasks.burlig2020 import seir
from replikit.tasks.burlig2020.lookups import DATA
from replikit.tasks.burlig2020.settings import SeirSettings


def main() -> None:
    bans = max(round(seir.LONGEST_BAN_DAYS * min(read_scale(__doc__), 1)), 2)
    durations = np.linspace(1, seir.LONGEST_BAN_DAYS, bans).round().astype(int)
    settings = SeirSettings()
    files = (DATA / "seir_contact_matrix_india.csv", DATA / "seir_age_distribution_india.csv")
    model, scenario = seir.read_model(*files, settings.disease), settings.phase2_2021
    r0 = model.calibrate(scenario.source_population, scenario.calibration_day)
    hotspot = model.hotspot(scenario.source_population, r0, seir.LAST_DAY)

    def solve(lengths: np.ndarray) -> np.ndarray:
        return model.home_infections(scenario, r0 / 2, hotspot, lengths)

    together = measure(lambda: solve(durations), repeats=3)
    show(f"{bans} ban lengths as one system", together)
    in_turn = measure(lambda: np.concatenate([solve(one) for one in durations[:, None]]), repeats=3)
    show(f"{bans} ban lengths one by one", in_turn)
    np.testing.assert_allclose(together.value, in_turn.value, rtol=1e-7)
    print("  the infections are equal")
    judge("times as fast as one by one", in_turn.seconds / together.seconds)


if __name__ == "__main__":
    main()
