"""The bureau's data stage as slow, literal SQL. SQLite has the null logic of Spark."""

import datetime
import sqlite3

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

ACCOUNT = pa.schema(
    {
        **dict.fromkeys(["TU_Consumer_ID", "TU_Trade_ID", "Joint_Account_ID"], pa.int64()),
        **dict.fromkeys(["PRODUCT_TYPE", "ACCT_TYPE", "BEST_AMT_FLAG", "L1"], pa.string()),
        **dict.fromkeys(["CURRENT_BALANCE", "CREDIT_LIMIT"], pa.float64()),
        **dict.fromkeys(["HIGH_CREDIT_AMT", "CHARGOFF_AMT"], pa.float64()),
        **dict.fromkeys(["NARRATIVE_CODE1", "NARRATIVE_CODE2", "CLOSED_INDIC"], pa.string()),
        **dict.fromkeys(["LAST_UPDATED_DT", "OPENED_DT"], pa.string()),
    }
)
PERSON = pa.schema(
    {
        **dict.fromkeys(["tu_consumer_id", "Run_Date", "go30"], pa.int64()),
        **dict.fromkeys(["fsa", "go90"], pa.string()),
    }
)

_SCRIPT = """
CREATE TABLE amounts AS SELECT *, CURRENT_BALANCE AS b,
  CASE BEST_AMT_FLAG
    WHEN 'C' THEN greatest(CREDIT_LIMIT, CURRENT_BALANCE)
    WHEN 'H' THEN greatest(HIGH_CREDIT_AMT, CURRENT_BALANCE)
    ELSE greatest(CURRENT_BALANCE, ifnull(CREDIT_LIMIT, 0), ifnull(HIGH_CREDIT_AMT, 0)) END AS lim,
  CASE WHEN NARRATIVE_CODE1 = 'TC' OR NARRATIVE_CODE2 = 'TC'
      THEN greatest(CURRENT_BALANCE, ifnull(CHARGOFF_AMT, 0))
    WHEN (NARRATIVE_CODE1 = 'WO' OR NARRATIVE_CODE2 = 'WO') AND ifnull(CHARGOFF_AMT, 0) = 0
      THEN CURRENT_BALANCE
    ELSE ifnull(CHARGOFF_AMT, 0) END AS c
FROM raw WHERE PRODUCT_TYPE IN ('BC', 'HE');

CREATE TABLE usable AS SELECT * FROM amounts
WHERE b IS NOT NULL AND lim IS NOT NULL AND lim <> 0
  AND to_date(LAST_UPDATED_DT) >= date(run, '-3 months');
CREATE INDEX by_trade ON usable (TU_Trade_ID, run);

CREATE TABLE paired AS SELECT now.rowid AS line, now.*, past.b AS b_past, past.c AS c_past,
  past.CLOSED_INDIC AS closed_past, past.ACCT_TYPE AS type_past,
  CASE WHEN past.run IS NOT NULL THEN 'exist'
    WHEN to_date(now.OPENED_DT) >= date(now.run, '-6 months') THEN 'new'
    ELSE 'legacy' END AS origin,
  CASE WHEN now.b = 0 AND (now.CLOSED_INDIC = 'Y' OR now.ACCT_TYPE IN ('M', 'I')) THEN 'PD'
    WHEN now.b > 0 AND now.b <= now.c THEN 'WO'
    WHEN now.b > 0 AND now.CLOSED_INDIC = 'Y' THEN 'AC' ELSE 'N' END AS status
FROM usable AS now LEFT JOIN usable AS past ON past.TU_Trade_ID = now.TU_Trade_ID
  AND past.run = date(now.run, '-1 month') AND past.PRODUCT_TYPE = now.PRODUCT_TYPE;

CREATE TABLE remaining AS SELECT * FROM paired
WHERE (origin <> 'exist' OR (
    NOT (b = 0 AND b_past = 0 AND (closed_past = 'Y' OR type_past IN ('M', 'I')))
    AND NOT (c_past > 0 AND c_past >= b_past)))
  AND NOT (origin = 'legacy' AND status IN ('PD', 'WO'))
GROUP BY line;

CREATE TABLE accounts AS SELECT DISTINCT {raw_columns}, run, b, lim, c, origin, status,
  CASE WHEN Joint_Account_ID IS NOT NULL
    THEN count(*) OVER (PARTITION BY run, PRODUCT_TYPE, Joint_Account_ID) END AS holders
FROM remaining;

CREATE TABLE people AS SELECT DISTINCT tu_consumer_id AS id,
  printf('%d-%02d-01', Run_Date / 100, Run_Date % 100) AS run,
  CASE WHEN go30 > 120 THEN go30 / 12.0 ELSE go30 END AS age,
  CASE WHEN fsa LIKE 'A%' THEN 'NL' WHEN fsa LIKE 'B%' THEN 'NS' WHEN fsa LIKE 'C%' THEN 'PE'
    WHEN fsa LIKE 'E%' THEN 'NB' WHEN substr(fsa, 1, 1) IN ('G', 'H', 'J') THEN 'QC'
    WHEN substr(fsa, 1, 1) IN ('K', 'L', 'M', 'N', 'P') THEN 'ON' WHEN fsa LIKE 'R%' THEN 'MB'
    WHEN fsa LIKE 'S%' THEN 'SK' WHEN fsa LIKE 'T%' THEN 'AB' WHEN fsa LIKE 'V%' THEN 'BC'
    WHEN fsa LIKE 'X%' THEN 'NT' WHEN fsa LIKE 'Y%' THEN 'YT'
    WHEN go90 IN ('AB','BC','MB','NB','NL','NS','NT','NU','ON','PE','QC','SK','YT') THEN go90
  END AS prov
FROM characteristics;
CREATE INDEX by_person ON people (id, run);

CREATE TABLE consumers AS SELECT TU_Consumer_ID AS id, accounts.run, PRODUCT_TYPE AS product,
  prov, age, sum(b) AS balance, sum(CASE WHEN status NOT IN ('PD', 'WO') THEN 1 END) AS n
FROM accounts LEFT JOIN people ON people.id = TU_Consumer_ID AND people.run = accounts.run
WHERE TU_Consumer_ID IS NOT NULL GROUP BY 1, 2, 3;
"""


def _greatest(*values):
    return max((value for value in values if value is not None), default=None)


def _to_date(value):
    text = str(value)
    try:
        return (
            str(datetime.date(int(text[:4]), int(text[4:6]), int(text[6:])))
            if len(text) == 8
            else None
        )
    except ValueError:
        return None


def run_data_stage(accounts_by_month, people):
    """Rows are dicts. Returns a function that answers a query with a frame."""
    database = sqlite3.connect(":memory:")
    database.create_function("greatest", -1, _greatest)
    database.create_function("to_date", 1, _to_date)
    accounts = [
        row | {"run": f"{month}-01"} for month, rows in accounts_by_month.items() for row in rows
    ]
    for table, names, rows in (
        ("raw", [*ACCOUNT.names, "run"], accounts),
        ("characteristics", PERSON.names, people),
    ):
        database.execute(f"CREATE TABLE {table} ({', '.join(names)})")
        marks = ", ".join(f":{name}" for name in names)
        database.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
    database.executescript(_SCRIPT.format(raw_columns=", ".join(ACCOUNT.names)))
    return lambda query: pd.read_sql(query, database)


def run_on_folder(folder):
    def rows(path):
        return pq.read_table(path).to_pylist()

    accounts = {path.name[8:15]: rows(path) for path in folder.glob("account_*")}
    return run_data_stage(accounts, [row for path in folder.glob("crcs_*") for row in rows(path)])


def account(**changes):
    """An ordinary open card, usable in any month up to 2020-06."""
    ordinary = {
        "TU_Consumer_ID": 1,
        "TU_Trade_ID": 1,
        "Joint_Account_ID": 1,
        "PRODUCT_TYPE": "BC",
        "ACCT_TYPE": "R",
        "BEST_AMT_FLAG": "C",
        "CURRENT_BALANCE": 100,
        "CREDIT_LIMIT": 1000,
        "CLOSED_INDIC": "N",
        "LAST_UPDATED_DT": "20200315",
        "OPENED_DT": "20200101",
    }
    return dict.fromkeys(ACCOUNT.names) | ordinary | changes


def person(**changes):
    ordinary = {"tu_consumer_id": 1, "Run_Date": 202004, "go30": 40, "fsa": "T2P", "go90": None}
    return ordinary | changes


def write_set(folder, rows, schema=ACCOUNT, group_rows=None):
    folder.mkdir(parents=True, exist_ok=True)
    table = pa.Table.from_pylist(rows, schema)
    pq.write_table(table, folder / "part-0.parquet", row_group_size=group_rows)
    return folder


def assert_same_rows(ours, theirs):
    """Whatever their order, names and types."""

    def plain(frame):
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        rounded = [
            [round(c, 6) + 0.0 if isinstance(c, int | float) else c for c in r] for r in cells
        ]
        return sorted(rounded, key=repr)

    assert plain(ours) == plain(theirs)
