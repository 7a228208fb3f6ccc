"""Steps 13 and 14: the census block of each client, and the centroid of each block.

INEGI's key for a block has 16 characters: state (2), municipality (3), locality (4), AGEB (4) and
block (3). An AGEB may end in a letter, so a key is never a number.
"""

from pathlib import Path

import pandas as pd
import shapely

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.geo.layers import check_layer, read_layer
from ..readers.tables.read import Column, check_table, read_table, table_columns
from .bank.accounts import pad_account
from .settings import BlockTableSettings

KEY_WIDTHS = (2, 3, 4, 4, 3)
_VALID_KEY = r"\d{12}[0-9A-Z]\d{3}"


def block_key(parts: pd.DataFrame) -> pd.Series:
    """The key from one column, or from its five parts however padded; missing if it is not one."""
    widths = KEY_WIDTHS if parts.shape[1] > 1 else (sum(KEY_WIDTHS),)
    key = pd.Series("", parts.index, "str")
    for (_, part), width in zip(parts.items(), widths, strict=True):
        bare = part.str.replace(r"[\s-]", "", regex=True).str.upper()
        # A whole key that was saved as a number has lost one leading zero at most.
        shortest = 1 if parts.shape[1] > 1 else width - 1
        key = key + bare.where(bare.str.len() >= shortest).str.pad(width, fillchar="0")
    return key.where(key.str.fullmatch(_VALID_KEY))


def _table_columns(file: Path, settings: BlockTableSettings) -> list[Column]:
    account, whole = Column(settings.account_column), Column(settings.whole_key_column)
    parts = [Column(name) for name in settings.key_columns]
    headers = table_columns(file, [account], encoding=settings.encoding)
    present = {header.strip().casefold() for header in headers}
    has_parts = all(part.name.casefold() in present for part in parts)
    use_whole = not has_parts and whole.name.casefold() in present
    return [account, whole] if use_whole else [account, *parts]


def check_block_table(file: Path, settings: BlockTableSettings) -> None:
    check_table(file, _table_columns(file, settings), encoding=settings.encoding)


def check_block_map(file: Path, key_column: str) -> None:
    check_layer(file, [Column(key_column)], shape="polygon")


@step
def account_block(file: Path, settings: BlockTableSettings) -> pd.DataFrame:
    """Read the census block of each account that has a valid one."""
    account, *parts = columns = _table_columns(file, settings)
    raw = read_table(file, columns, encoding=settings.encoding)
    key = block_key(raw[[part.name for part in parts]])
    if settings.reject_block_000:
        key = key.where(~key.str.endswith("000"))
    valid = pd.DataFrame({"account": pad_account(raw[account.name]), "block": key}).dropna()
    count_rows("has a valid block key", len(raw), len(valid), "accounts")
    if valid.empty:
        raise InputError(
            f"{file.name} has no valid block key in {', '.join(part.name for part in parts)}. "
            "Name the right columns in the settings under blocks.table."
        )
    distinct = valid.drop_duplicates()
    if doubled := distinct["account"].duplicated().sum():
        warn(f"{file.name} gives an account another block in {doubled:,} rows. The first is used.")
    return distinct.drop_duplicates("account").sort_values("account", ignore_index=True)


@step
def unique_blocks(account_block: pd.DataFrame) -> pd.DataFrame:
    """List the blocks in which an account's holder lives, so that each is routed once."""
    return account_block[["block"]].drop_duplicates().sort_values("block", ignore_index=True)


@step
def client_block(
    account_block: pd.DataFrame, accounts: pd.DataFrame, disagreeing_accounts: str
) -> pd.DataFrame:
    """Give each client the block of one of her accounts."""
    owned = accounts.loc[accounts["client"].notna(), ["client", "account"]]
    placed = owned.merge(account_block, on="account", validate="1:1")
    count_rows("is a client's account", len(account_block), len(placed), "accounts")
    if placed.empty:
        raise InputError(
            "No account in the table of census blocks is in the bank's list of accounts. "
            "Check that blocks.table.account_column names the column of account numbers."
        )
    chosen = placed.sort_values(["client", "account"]).drop_duplicates(
        "client", keep="first" if disagreeing_accounts == "lowest" else "last"
    )
    return chosen[["client", "block"]].reset_index(drop=True)


@step
def block_centroids(file: Path, key_column: str, shared_keys: str) -> pd.DataFrame:
    """Find the centroid of each block in one state's map, even where it falls outside the block."""
    layer = read_layer(file, [Column(key_column)], shape="polygon")
    blocks = layer.assign(block=block_key(layer[[key_column]]))[["block", "geometry"]].dropna()
    count_rows("has a valid key and a shape", len(layer), len(blocks), "polygons")
    if blocks.empty:
        raise InputError(
            f"{file.name} has no 16-character block key in column '{key_column}'. "
            "Name the right column in blocks.map_key_column."
        )
    shared = blocks["block"].duplicated(keep=False)
    if shared_keys == "dissolve":
        joined = blocks[shared].dissolve("block").reset_index()
    else:
        by_size = blocks[shared].iloc[shapely.area(blocks.geometry[shared].to_numpy()).argsort()]
        joined = by_size.drop_duplicates("block", keep="last")
    blocks = pd.concat([blocks[~shared], joined]).sort_values("block")
    centroids = shapely.centroid(blocks["geometry"].to_numpy())
    lon, lat = shapely.get_x(centroids), shapely.get_y(centroids)
    return pd.DataFrame({"block": blocks["block"].array, "lon": lon, "lat": lat})


@step
def blocks_to_route(centroids: list[pd.DataFrame], wanted: pd.DataFrame | None) -> pd.DataFrame:
    """Pick the centroids of the clients' blocks, or all of them when those are not known."""
    mapped = pd.concat(centroids).drop_duplicates()
    if doubled := mapped["block"].duplicated().sum():
        raise InputError(
            f"{doubled:,} blocks are drawn differently in two of the maps of census blocks. "
            "Keep one map of each state."
        )
    if wanted is not None:
        mapped = mapped.merge(wanted, on="block", validate="1:1")
        count_rows("is in the maps", len(wanted), len(mapped), "blocks")
        if mapped.empty:
            raise InputError(
                "None of the accounts' blocks is in the maps of census blocks. Supply the 2010 "
                "maps of the states in which the clients live."
            )
    return mapped.sort_values("block", ignore_index=True).rename(columns={"block": "id"})
