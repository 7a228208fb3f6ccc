"""The four samples. People are drawn, not rows, by a seeded hash of their id.

So who is in depends on neither partitions nor months, and a larger share holds a smaller one.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...core.draws import random_stream
from ...core.errors import SkipStepError
from ...core.notes import count_rows
from ...core.settings import Settings
from ...core.step import scratch_folder, step
from .designs import PRODUCTS, Design
from .months import within
from .partitions import scramble

_ID = "tu_consumer_id"


class Draw(Settings):
    """Whom one sample takes, before any question of province."""

    product: str
    share: float
    first: str
    last: str


def draw_of(design: Design) -> Draw:
    first, last = design.study.sample_first, design.study.sample_last
    return Draw(product=design.product.stem, share=design.share, first=first, last=last)


def is_drawn(ids: np.ndarray, share: float, seed: int, tag: str) -> np.ndarray:
    """Each sample has a hash of its own, so the four are independent."""
    key = random_stream(seed, f"sample {tag}").integers(2**64, dtype=np.uint64)
    return (scramble(scramble(ids) ^ key) >> np.uint64(11)) < share * 2**53


@step
def draw_people(consumers: dict[str, Path], draws: dict[str, Draw], seed: int) -> dict[str, Path]:
    """Take one year's consumer-months of the people whom each sample draws."""
    files = {tag: scratch_folder() / "drawn.parquet" for tag in draws}
    for tag, draw in draws.items():
        schema = _panel_schema(draw.product)
        with pq.ParquetWriter(files[tag], schema) as writer:
            for month, folder in sorted(consumers.items()):
                if within(month, draw.first, draw.last):
                    parts = _drawn_parts(folder, schema, draw, seed, tag)
                    writer.write_table(pa.concat_tables(parts).sort_by(_ID))
    return files


@step
def assemble_sample(years: list[Path], tag: str, province: str | None) -> Path:
    """Put a sample's panel together, in order of month and person.

    With a province, it keeps the people who lived there in any of their months, with all of them.
    """
    residents = None if province is None else _residents(years, province)
    target, drawn, kept = scratch_folder() / "sample.parquet", 0, 0
    with pq.ParquetWriter(target, pq.read_schema(years[0])) as writer:
        for rows in _row_groups(years):
            drawn += len(rows)
            if residents is not None:
                rows = rows.filter(pc.is_in(rows[_ID], residents))
            kept += len(rows)
            writer.write_table(rows)
    if not drawn:
        raise SkipStepError(f"sample {tag} is empty: no one is drawn in the months of its window")
    if not kept:
        raise SkipStepError(f"sample {tag} is empty: no one drawn is known to live in {province}")
    if province:
        count_rows(f"{tag}: lived in {province} in some month", drawn, kept, "consumer-months")
    return target


def _panel_schema(stem: str) -> pa.Schema:
    product = PRODUCTS[stem]
    return pa.schema(
        {
            _ID: pa.int64(),
            "Run_Date": pa.date32(),
            **dict.fromkeys(("prov", "homeowner", "deceased"), pa.string()),
            product.count_column: pa.int32(),
            product.balance_column: pa.float64(),
        }
    )


def _drawn_parts(
    folder: Path, schema: pa.Schema, draw: Draw, seed: int, tag: str
) -> Iterator[pa.Table]:
    for part in sorted(folder.glob("*.parquet")):
        with pq.ParquetFile(part, read_dictionary=["prov", "homeowner", "deceased"]) as file:
            rows = file.read(schema.names, use_threads=False)
        holding = rows[PRODUCTS[draw.product].balance_column].is_valid().to_numpy()
        chosen = holding & is_drawn(rows[_ID].to_numpy(), draw.share, seed, tag)
        count_rows(f"{tag}: is drawn", holding.sum(), chosen.sum(), "consumer-months")
        yield rows.filter(chosen).cast(schema)


def _row_groups(files: list[Path], columns: list[str] | None = None) -> Iterator[pa.Table]:
    for path in files:
        with pq.ParquetFile(path) as file:
            for number in range(file.num_row_groups):
                yield file.read_row_group(number, columns, use_threads=False)


def _residents(years: list[Path], province: str) -> pa.Array:
    ids = pa.array([], pa.int64())
    for rows in _row_groups(years, [_ID, "prov"]):
        living_there = rows[_ID].filter(pc.equal(rows["prov"], province))
        ids = pa.chunked_array([ids, *living_there.chunks]).unique()
    return ids
