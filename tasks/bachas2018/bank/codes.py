"""What the codes in Bansefi's files mean."""

MAIN_STUDY = 1
"""`idarchivo` of this study's accounts. The others belong to a lottery study, or are extra."""

ACCOUNT_TYPES = {"V002": "passbook", "V003": "passbook", "V008": "card"}
UNKNOWN_OPENING = "1990-01-01"
NOT_CLOSED = "1900-01-01"

# `naturaleza`: haber and debe
MONEY_IN, MONEY_OUT = "H", "D"

# `cod_tx`: a general programme payment, then one code for each bimester of the year
PROGRAMME_PAYMENTS = ("STR80OBB", *(f"STR8{digit}OBB" for digit in range(3, 9)))
INTEREST = "LIQ11OBB"

# `codorigen`
ATM_WITHDRAWALS = (470001, 470003, 470005, 470152)
PURCHASES = (470011, 470024)
COUNTER_WITHDRAWAL, SUNDRY_DEBIT = 10001, 990001
BANK_DEBITS = (COUNTER_WITHDRAWAL, 30003, 230001, SUNDRY_DEBIT)
DEPOSITS = (10002, 230001, 990002)
BALANCE_CHECK_FEES = (470015, 480073, 470070, 480076, 480090)
