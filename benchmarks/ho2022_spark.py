"""The cleaning and consumer-months of ho2022 in PySpark: the peer that ho2022_cleaning.py starts.

It imports nothing of replikit, so that it can run in an environment of its own.
"""

import json
import sys
import time
from pathlib import Path

ACCOUNTS = """
WITH amounts AS (
  SELECT TU_Consumer_ID, TU_Trade_ID, Joint_Account_ID, Run_date, PRODUCT_TYPE, ACCT_TYPE, L1,
    CLOSED_INDIC, CREDIT_LIMIT, HIGH_CREDIT_AMT, CHARGOFF_AMT, BEST_AMT_FLAG, NARRATIVE_CODE1,
    NARRATIVE_CODE2, CURRENT_BALANCE AS balance,
    to_date(string(LAST_UPDATED_DT), 'yyyyMMdd') AS updated,
    to_date(string(OPENED_DT), 'yyyyMMdd') AS opened,
    CASE BEST_AMT_FLAG WHEN 'C' THEN greatest(CREDIT_LIMIT, CURRENT_BALANCE)
      WHEN 'H' THEN greatest(HIGH_CREDIT_AMT, CURRENT_BALANCE)
      ELSE greatest(CURRENT_BALANCE, nvl(CREDIT_LIMIT, 0), nvl(HIGH_CREDIT_AMT, 0)) END AS lim,
    CASE WHEN 'TC' IN (NARRATIVE_CODE1, NARRATIVE_CODE2)
        THEN greatest(CURRENT_BALANCE, nvl(CHARGOFF_AMT, 0))
      WHEN 'WO' IN (NARRATIVE_CODE1, NARRATIVE_CODE2) AND nvl(CHARGOFF_AMT, 0) = 0
        THEN CURRENT_BALANCE ELSE nvl(CHARGOFF_AMT, 0) END AS charge_off
  FROM raw WHERE PRODUCT_TYPE IN ('BC', 'HE')),
usable AS (
  SELECT * FROM amounts
  WHERE balance IS NOT NULL AND lim <> 0 AND updated >= add_months(Run_date, -3)),
past AS (
  SELECT DISTINCT TU_Trade_ID, PRODUCT_TYPE, add_months(Run_date, 1) AS Run_date,
    balance = 0 AND (CLOSED_INDIC = 'Y' OR ACCT_TYPE IN ('M', 'I')) AS paid_off,
    charge_off > 0 AND charge_off >= balance AS written_off FROM usable),
paired AS (
  SELECT *, CASE WHEN written_off IS NOT NULL THEN 'exist'
      WHEN opened >= add_months(Run_date, -6) THEN 'new' ELSE 'legacy' END AS origin,
    CASE WHEN balance = 0 AND (CLOSED_INDIC = 'Y' OR ACCT_TYPE IN ('M', 'I')) THEN 'PD'
      WHEN balance > 0 AND balance <= charge_off THEN 'WO'
      WHEN balance > 0 AND CLOSED_INDIC = 'Y' THEN 'AC' ELSE 'N' END AS status
  FROM usable LEFT JOIN past USING (TU_Trade_ID, PRODUCT_TYPE, Run_date)),
counted AS (
  SELECT DISTINCT *, CASE WHEN Joint_Account_ID IS NOT NULL THEN
    count(*) OVER (PARTITION BY Run_date, PRODUCT_TYPE, Joint_Account_ID) END AS holders
  FROM paired WHERE (origin <> 'exist' OR NOT (balance = 0 AND paid_off OR written_off))
    AND NOT (origin = 'legacy' AND status IN ('PD', 'WO')))
SELECT TU_Consumer_ID, Run_date, TU_Trade_ID, Joint_Account_ID, L1, PRODUCT_TYPE, balance, lim,
  charge_off, origin, status, holders FROM counted
"""
CONSUMERS = """
SELECT sums.*, homeowner, deceased, if(go30 > 120, go30 / 12, go30) AS age,
  nvl(map('A', 'NL', 'B', 'NS', 'C', 'PE', 'E', 'NB', 'G', 'QC', 'H', 'QC', 'J', 'QC', 'K', 'ON',
    'L', 'ON', 'M', 'ON', 'N', 'ON', 'P', 'ON', 'R', 'MB', 'S', 'SK', 'T', 'AB', 'V', 'BC',
    'X', 'NT', 'Y', 'YT')[left(fsa, 1)], go90) AS prov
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


def main(data, out, *months):
    from pyspark.sql import SparkSession

    options = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(Path(out, "spill")),
        "spark.sql.warehouse.dir": str(Path(out, "warehouse")),
        "spark.sql.ansi.enabled": "false",
        "spark.sql.shuffle.partitions": "16",
    }
    spark = SparkSession.builder.master("local[*]").config(map=options).getOrCreate()
    start = time.perf_counter()
    for view, stem in (("raw", "account"), ("people", "crcs_ldu")):
        sets = [str(Path(data, f"{stem}_{month}-01_parq")) for month in months]
        spark.read.parquet(*sets).createOrReplaceTempView(view)
    for name, query in (("accounts", ACCOUNTS), ("consumers", CONSUMERS)):
        spark.sql(query).write.parquet(str(Path(out, name)))
        spark.read.parquet(str(Path(out, name))).createOrReplaceTempView(name)
    print(json.dumps({"seconds": time.perf_counter() - start, "version": spark.version}))
    spark.stop()


if __name__ == "__main__" and len(sys.argv) > 1:
    main(*sys.argv[1:])
