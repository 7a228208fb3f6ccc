"""The cleaning and consumer-months of ho2022 in DuckDB: the peer in ho2022_cleaning.py."""

from pathlib import Path

import duckdb

ACCOUNTS = """
WITH amounts AS (
  SELECT TU_Consumer_ID, TU_Trade_ID, Joint_Account_ID, Run_date, PRODUCT_TYPE, ACCT_TYPE, L1,
    CLOSED_INDIC, CREDIT_LIMIT, HIGH_CREDIT_AMT, CHARGOFF_AMT, BEST_AMT_FLAG, NARRATIVE_CODE1,
    NARRATIVE_CODE2, CURRENT_BALANCE AS balance,
    day_of(LAST_UPDATED_DT) AS updated,
    day_of(OPENED_DT) AS opened,
    CASE BEST_AMT_FLAG WHEN 'C' THEN greatest(CREDIT_LIMIT, CURRENT_BALANCE)
      WHEN 'H' THEN greatest(HIGH_CREDIT_AMT, CURRENT_BALANCE)
      ELSE greatest(CURRENT_BALANCE, ifnull(CREDIT_LIMIT, 0), ifnull(HIGH_CREDIT_AMT, 0))
      END AS lim,
    CASE WHEN 'TC' IN (NARRATIVE_CODE1, NARRATIVE_CODE2)
        THEN greatest(CURRENT_BALANCE, ifnull(CHARGOFF_AMT, 0))
      WHEN 'WO' IN (NARRATIVE_CODE1, NARRATIVE_CODE2) AND ifnull(CHARGOFF_AMT, 0) = 0
        THEN CURRENT_BALANCE ELSE ifnull(CHARGOFF_AMT, 0) END AS charge_off
  FROM raw WHERE PRODUCT_TYPE IN ('BC', 'HE')),
usable AS (
  SELECT * FROM amounts
  WHERE balance IS NOT NULL AND lim <> 0 AND updated >= Run_date - INTERVAL 3 MONTH),
past AS (
  SELECT DISTINCT TU_Trade_ID, PRODUCT_TYPE, (Run_date + INTERVAL 1 MONTH)::DATE AS Run_date,
    balance = 0 AND (CLOSED_INDIC = 'Y' OR ACCT_TYPE IN ('M', 'I')) AS paid_off,
    charge_off > 0 AND charge_off >= balance AS written_off FROM usable),
paired AS (
  SELECT *, CASE WHEN written_off IS NOT NULL THEN 'exist'
      WHEN opened >= Run_date - INTERVAL 6 MONTH THEN 'new' ELSE 'legacy' END AS origin,
    CASE WHEN balance = 0 AND (CLOSED_INDIC = 'Y' OR ACCT_TYPE IN ('M', 'I')) THEN 'PD'
      WHEN balance > 0 AND balance <= charge_off THEN 'WO'
      WHEN balance > 0 AND CLOSED_INDIC = 'Y' THEN 'AC' ELSE 'N' END AS status
  FROM usable LEFT JOIN past USING (TU_Trade_ID, PRODUCT_TYPE, Run_date)),
remaining AS (
  SELECT * FROM paired WHERE (origin <> 'exist' OR NOT (balance = 0 AND paid_off OR written_off))
    AND NOT (origin = 'legacy' AND status IN ('PD', 'WO'))),
joint AS (
  SELECT Run_date, PRODUCT_TYPE, Joint_Account_ID, count(*) AS holders FROM remaining
  WHERE Joint_Account_ID IS NOT NULL GROUP BY ALL)
SELECT TU_Consumer_ID, Run_date, TU_Trade_ID, Joint_Account_ID, L1, PRODUCT_TYPE, balance, lim,
  charge_off, origin, status, holders
FROM (SELECT DISTINCT * FROM remaining)
LEFT JOIN joint USING (Run_date, PRODUCT_TYPE, Joint_Account_ID)
"""
CONSUMERS = """
SELECT sums.*, homeowner, go91 AS deceased, if(go30 > 120, go30 / 12, go30) AS age,
  ifnull(MAP {'A': 'NL', 'B': 'NS', 'C': 'PE', 'E': 'NB', 'G': 'QC', 'H': 'QC', 'J': 'QC',
    'K': 'ON', 'L': 'ON', 'M': 'ON', 'N': 'ON', 'P': 'ON', 'R': 'MB', 'S': 'SK', 'T': 'AB',
    'V': 'BC', 'X': 'NT', 'Y': 'YT'}[left(fsa, 1)], go90) AS prov
FROM (
  SELECT TU_Consumer_ID, Run_date,
    sum(if(PRODUCT_TYPE = 'BC', balance, NULL)) AS bc_bal,
    sum(if(PRODUCT_TYPE = 'HE', balance, NULL)) AS heloc_bal,
    sum(if(PRODUCT_TYPE = 'BC' AND status IN ('N', 'AC'), 1, NULL)) AS N_bc,
    sum(if(PRODUCT_TYPE = 'HE' AND status IN ('N', 'AC'), 1, NULL)) AS N_heloc
  FROM accounts GROUP BY 1, 2) AS sums
LEFT JOIN people ON people.tu_consumer_id = sums.TU_Consumer_ID
  AND people.Run_Date = 100 * year(sums.Run_date) + month(sums.Run_date)
"""


def clean(data: Path, out: Path, months: list[str]) -> dict[str, list[Path]]:
    """Write both tables as Parquet, on all cores."""
    with duckdb.connect(config={"temp_directory": str(out / "spill")}) as database:
        database.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
        database.execute("CREATE MACRO day_of(n) AS try_strptime(n::BIGINT::VARCHAR, '%Y%m%d')")
        for view, stem in (("raw", "account"), ("people", "crcs_ldu")):
            sets = [str(data / f"{stem}_{month}-01_parq" / "*.parquet") for month in months]
            database.read_parquet(sets).create_view(view)
        written = {}
        for name, query in (("accounts", ACCOUNTS), ("consumers", CONSUMERS)):
            written[name] = [out / f"{name}.parquet"]
            database.sql(query).write_parquet(str(written[name][0]))
            database.read_parquet(str(written[name][0])).create_view(name)
    return written
