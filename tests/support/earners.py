"""Random earners in twelve units, for the regressions of Acemoglu and Dell."""

import numpy as np
import pandas as pd

random = np.random.default_rng(3)
UNITS = pd.DataFrame(
    {
        "unit": list("abcdefghijkl"),
        "state": list("xxxxyyyyzzzz"),
        "population": random.uniform(100, 900, 12),
        "dist_km": [0, *random.uniform(1, 50, 11)],
        "slope": [*random.uniform(0, 9, 11), np.nan],
    }
)
EARNERS = UNITS.sample(900, replace=True, random_state=1, ignore_index=True).assign(
    weight=random.uniform(1, 3, 900),
    age=random.uniform(15, 60, 900).round(),
    male=random.random(900) < 0.8,
    school=np.where(random.random(900) < 0.1, np.nan, random.integers(0, 17, 900)),
    income=random.lognormal(8, 1, 900),
)


def weighted_men(rows):
    men = rows.query("male and 18 <= age <= 55")
    share = men["weight"] / men.groupby("unit")["weight"].transform("sum")
    experience = (men["age"] - men["school"] - 6).clip(lower=0)
    return men.assign(w=share * men["population"], log=np.log(men["income"]), exper=experience)
