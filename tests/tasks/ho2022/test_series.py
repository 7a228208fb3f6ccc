import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from replikit.tasks.ho2022.series import Tally

BALANCES = st.integers(-3, 3) | st.floats(-1e6, 1e6)


@given(st.lists(st.lists(BALANCES, max_size=12), max_size=4))
def test_a_tally_of_pieces_gives_the_statistics_of_the_whole(pieces):
    tally = Tally()
    for piece in pieces:
        tally.add(np.array(piece, float))
    whole = pd.Series([balance for piece in pieces for balance in piece], dtype=float)
    expected = [whole.mean(), whole.std(), *whole.quantile([0.25, 0.5, 0.75]), len(whole)]
    np.testing.assert_allclose(list(tally.summary().values()), expected, rtol=1e-12, atol=1e-8)
