import numpy as np
import pyarrow as pa
import pytest

from replikit.tasks.partitions import partition_on_disk


@pytest.mark.parametrize("sizes", [[0], [50, 0, 3, 200]])
def test_each_partition_holds_its_rows_in_their_order(sizes, tmp_path):
    random = np.random.default_rng(0)
    chosen = random.choice([0, 2, 3], sum(sizes))
    rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    pieces = ((pa.table({"row": some}), chosen[some]) for some in rows)
    found = [part["row"].to_pylist() for part in partition_on_disk(pieces, 5, tmp_path)]
    assert found == [np.flatnonzero(chosen == number).tolist() for number in range(5)]
