"""Tables 5 to 8 and A3 the slow and obvious way, sharing no code with the package.

Files are merged whole, items are found by their endings, and statsmodels does every fit.
"""

import functools
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.multivariate.factor_rotation import rotate_factors

COVARIATES = """loan_baseline eduvoc eduhigh age16 under16 marr_cohab age age_sq buddhist hahl
    aug_b sep_f nov_f"""
FOODS = """milk butter othdair eggs redmeat chicken fish bread flour rice vegetab fruit choco
    nonalco alcohol"""
OUTCOMES = {
    "5": """hours hours_own hours_other hours_wage hours_teen hours_own_teen hours_other_teen
        hours_wage_teen hours_prime hours_own_prime hours_other_prime hours_wage_prime""",
    "6": """ln_totalpc ln_durc ln_nondurc ln_foodc scaled_school scaled_tempt scaled_totalsav_hh
        HDGI""",
    "7": """share_6_15 hours_own_child hours_other_child hours_child_tot share_16_20 rectrans_y
        scaled_valuerec_y gavetrans_y scaled_valuegave_y""",
    "8": "dum_loan_x dum_any_loan enterprise soleent ln_totalpc ln_foodc",
}
ATTRITION_BLOCKS = [
    "treatment",
    "hhsize under16 over16 age edulow buddhist",
    "debt_bank01 debt_rel01 debt_fr01 debt_other01 loan",
    "debt_trimmed",
    """enterprise soleent ysource agricwork01 privatebus01 inschool01 government01 remain01
    b_benefit01 agricwork_earn_scaled privatebus_earn_scaled inschool_earn_scaled
    government_earn_scaled remain_earned hhwageinc_earn_scaled b_benefitvalHH""",
    "annual_exp consump_yr consump_mth consump_food",
]
GOODS = [
    {"comput": "com", "telepho": "teleph", "satelit": "satel"},
    {"tv": "tv"},
    {"videoka": "video", "radio": "radio", "battv": "batter"},
    {"smalle": "smalle"},
    {"elgener": "electri", "refrig": "refrige", "washma": "wash"},
]


@functools.cache
def read(root, name):
    with warnings.catch_warnings(action="ignore"):
        rows = pd.read_stata(root / "data" / f"{name}.dta", convert_categoricals=False)
    return rows.select_dtypes("number").astype(float)


def join(rows, more, keys):
    return rows.merge(more[[c for c in more if c in keys or c not in rows]], "left", on=keys)


def both_waves(root, section):
    waves = [read(root, f"Baseline/{section}"), read(root, f"Followup/f_{section}")]
    return pd.concat([rows.assign(followup=float(wave)) for wave, rows in enumerate(waves)])


def total(rows, columns):
    return np.nansum(rows[list(columns)].to_numpy(), axis=1)


def analysis_panel(root):
    keys = ["rescode", "followup"]
    rows = read(root, "Followup/Income")
    for name in ("Enterprises", "Debt", "Labour Supply", "Savings", "share_in_school"):
        rows = join(rows, read(root, f"Followup/{name}"), keys)
    rows = join(rows, read(root, "Baseline/Baseline outcomes"), ["rescode"])
    monthly = both_waves(root, "Section D - Cons - monthly")
    yearly = both_waves(root, "Section D - Cons - Yearly")
    others = ("Section D - Cons, weekly", "Section L - Assets", "Section R - Family")
    for section in (monthly, yearly, *(both_waves(root, name) for name in others)):
        rows = join(rows, section, keys)

    eaten = {}
    for food in FOODS.split():
        later = "f_meat" if food == "redmeat" else f"f_{food}"
        used, bought, spent = (
            np.where(rows.followup == 0, rows[f"{food}{n}"], rows[f"{later}{n}"]) for n in (2, 3, 4)
        )
        unit = np.nan_to_num(spent[bought > 0]) / bought[bought > 0]
        where = rows.soum[bought > 0].to_numpy()
        prices = {village: unit[where == village].mean() for village in set(where)}
        eaten[food] = np.nan_to_num(used * [prices.get(v, unit.mean()) for v in rows.soum])
    food, weeks = sum(eaten.values()), 365.25 / 84
    nondurables = total(
        rows, (c for c in monthly if c.endswith(("8", "9", "10")) and "repayme" not in c)
    )
    durables = [c for c in yearly if c.endswith(("12", "13", "14", "15"))]
    durables = [c for c in durables if c not in ("f_repdwe12", "f_repdwe13")]
    durables = total(rows, [*durables, "f_repvec12", "f_repvec13"]) / 12
    pleasures = "cigaret8 recreat8 recreat9 f_cigaret8 f_recreat8 f_recreat9 f_recrea10"
    made = {
        "age16": rows.age16m + rows.age16f,
        "hours_child_tot": total(rows, (f"hours_{w}_child" for w in ("own", "other", "wage"))),
        "scaled_valuerec_y": rows.valuerec_y / 1000,
        "scaled_valuegave_y": rows.valuegave_y.fillna(0) / 1000,
        "BLscaled_valuerec_y": rows.BLscaled_valuerec_y.fillna(0),
        "dum_loan_x": (rows.nloans_x > 0) * 1.0,
        "dum_any_loan": 1.0
        * (total(rows, ["amount1_x", "amount2_x", "amount3_x", "totalamo_e"]) > 0),
        "HDGI": household_goods(rows),
    }
    per_head = (weeks * food + nondurables + durables) / rows.hhsize.replace(0, np.nan)
    logged = {"totalpc": per_head, "durc": durables, "nondurc": nondurables, "foodc": food}
    for name, values in logged.items():
        made[f"ln_{name}"] = np.log(np.where(values > 0, values, np.nan))
    reference = (rows.followup == 0) & (rows.treatment == 0) & (rows.reint == 1)
    for name, values in {
        "tempt": total(rows, pleasures.split()) + weeks * eaten["alcohol"],
        "school": total(rows, ["schoo12", "f_school12"]) / 12,
        "totalsav_hh": rows.totalsav_hh.to_numpy(),
    }.items():
        made[f"scaled_{name}"] = values / np.nanmean(values[reference])
    return rows.copy().assign(**made)[rows.reint == 1]


def household_goods(rows):
    names = [[f"{a}1" for a in kind] + [f"f_{b}1" for b in kind.values()] for kind in GOODS]
    owned = np.column_stack([rows[kind].fillna(0).max(axis=1) * rows.reint for kind in names])
    correlation = np.corrcoef(owned.T)
    values, vectors = np.linalg.eigh(correlation)
    loadings = vectors[:, values > 1] * np.sqrt(values[values > 1])
    if loadings.shape[1] > 1:
        loadings = rotate_factors(loadings, "varimax", tol=1e-9)[0]
    first = loadings[:, (loadings**2).sum(axis=0).argmax()]
    standardised = (owned - owned.mean(axis=0)) / owned.std(axis=0, ddof=1)
    return standardised @ np.linalg.inv(correlation) @ (first * np.sign(first.sum()))


def full_rank(design):
    scaled, kept = (design / design.abs().max().replace(0, 1)).to_numpy(), []
    for column in range(design.shape[1]):
        if np.linalg.matrix_rank(scaled[:, [*kept, column]], rtol=1e-7) > len(kept):
            kept.append(column)
    return design.iloc[:, kept]


def regress(rows, outcome, regressors):
    rows = rows[[outcome, "soum", *regressors]].dropna()
    design = full_rank(sm.add_constant(rows[regressors], has_constant="add"))
    clusters = {"groups": rows.soum.astype(int)}
    fit = sm.OLS(rows[outcome], design).fit(cov_type="cluster", cov_kwds=clusters, use_t=True)
    term = regressors[0]
    estimates = {"coef": fit.params, "se": fit.bse, "p_value": fit.pvalues}
    return {name: values[term] for name, values in estimates.items()} | {"n_used": fit.nobs}


def impact_cells(root):
    panel = analysis_panel(root)
    provinces = pd.get_dummies(panel.aimag, prefix="province", dtype=float)
    group = (panel.treatment == 2) * 1.0
    arms = {"group": group, "indiv": (panel.treatment == 1) * 1.0, "GF": group * panel.followup}
    panel = pd.concat([panel, provinces], axis=1).copy().assign(**arms)
    cells = {}
    for table, outcomes in OUTCOMES.items():
        term, other_arm = ("indiv", 2) if table == "8" else ("group", 1)
        rows = panel[panel.treatment != other_arm]
        endline = rows[rows.followup == 1]
        for column, y in enumerate(outcomes.split(), start=1):
            main = regress(endline, y, [term, f"BL{y}", *COVARIATES.split(), *provinces])
            main["n_outcome"] = endline[y].notna().sum()
            main["control_mean"] = endline[y][endline.treatment == 0].mean()
            cells |= {(table, "main", str(column), y, term, s): v for s, v in main.items()}
            if table != "8":
                double = regress(rows, y, ["GF", "followup", "group", *COVARIATES.split()])
                cells |= {
                    (table, "double_diff", str(column), y, "GF", s): v for s, v in double.items()
                }
    return cells


def baseline_frame(root):
    rows = read(root, "Followup/Income").query("followup == 0")
    rows = join(rows, read(root, "Followup/Enterprises"), ["rescode", "followup"])
    for name in ("Section K - Debt", "Constructed Vars for baseline balancedness_Oct2013"):
        rows = join(rows, read(root, f"Baseline/{name}"), ["rescode"])
    rows = join(rows, read(root, "Baseline/totalconsump"), ["hhid"]).copy()
    owed = {
        lender: sum(
            rows[f"valueloan_{n}"].fillna(0) * rows[f"whomowned_{n}"].isin(codes) for n in (1, 2, 3)
        )
        for lender, codes in {"bank": [1], "rel": [2], "fr": [3], "other": [4, 5, 6, 7]}.items()
    }
    debt = sum(owed.values()) / 1000
    for _ in range(2):
        debt[debt > np.nanpercentile(debt, 99, method="averaged_inverted_cdf")] = np.nan
    owed["bank"][owed["bank"] >= 12_300_000] = 0
    jobs = ("shopmarket", "bankfinance", "hospital", "workother")
    return rows.assign(
        attrit=1.0 * ~rows.rescode.isin(read(root, "Followup/f_Section C - Dwelling").rescode),
        over16=total(rows, ["age16m", "age16f"]),
        debt_trimmed=debt,
        remain01=rows[[f"{job}01" for job in jobs]].max(axis=1),
        remain_earned=total(rows, (f"{job}_earn_scaled" for job in jobs)),
        **{f"debt_{lender}01": (amount != 0) * 1.0 for lender, amount in owed.items()},
    )


def attrition_cells(root):
    households = baseline_frame(root).query("treatment != 1")
    cells = {}
    for column in range(1, 7):
        names = " ".join(ATTRITION_BLOCKS[:column]).split()
        rows = households[["attrit", *names]].dropna()
        for name in names:
            if rows.attrit[rows[name] != 0].nunique() == 1:
                rows = rows[rows[name] == 0]
        design = full_rank(sm.add_constant(rows[names]))
        units = design.abs().max()
        fit = sm.Probit(rows.attrit, design / units).fit(disp=False, cov_type="HC0")
        covariance = fit.cov_params() * fit.nobs / (fit.nobs - 1)
        key = ("A3", "main", str(column), "attrit")
        cells[*key, "treatment", "coef"] = fit.params.treatment / units.treatment
        cells[*key, "treatment", "se"] = covariance.treatment.treatment**0.5 / units.treatment
        cells[*key, "", "n"] = fit.nobs
        for suffix, first in [("incl", 1), ("excl", 2)] if column > 1 else []:
            slopes = np.eye(len(units))[first:]
            test = fit.wald_test(slopes, cov_p=covariance.to_numpy(), scalar=True)
            cells[*key, "", f"chi2_{suffix}"] = test.statistic
            cells[*key, "", f"p_{suffix}"] = test.pvalue
    return cells
