"""Steps 13 to 16: from the clients' census blocks to their road distances."""

from dataclasses import dataclass
from functools import partial

from ... import Plan, Ref, each, optional
from ...tasks.bachas2018 import blocks, distances, facilities, published
from ...tasks.bachas2018.settings import BachasSettings
from ...tasks.roads.settings import Cost
from ..distances import wire_nearest
from . import inputs
from .bank import Bank


@dataclass(frozen=True)
class Geography:
    atms: Ref
    branches: Ref
    client_block: Ref
    block_distances: Ref
    client_distances: Ref


def wire_geography(plan: Plan, settings: BachasSettings, bank: Bank) -> Geography:
    choices = settings.blocks
    block_table, maps = inputs.block_table(plan, choices), inputs.block_maps(plan, choices)
    read = partial(plan.step, facilities.read_facilities)
    atms = read("atms", **inputs.points(plan, "atms", settings.atms))
    branches = read("branches", **inputs.points(plan, "branches", settings.branches))
    mapped = [atms["listed"], branches["listed"]]
    if inputs.has_city_points(plan):
        mapped = [
            read(f"city_{kind}", **inputs.points(plan, kind, columns, city=True))["listed"]
            for kind, columns in (("atms", settings.atms), ("branches", settings.branches))
        ]
    if not block_table.available and all(file.available for file in maps.values()):
        plan.remark("Without the accounts' census blocks, distances are over all mapped blocks.")

    # 13-14: block keys and centroids
    account_block = plan.step(blocks.account_block, file=block_table, settings=choices.table)
    unique = plan.step(blocks.unique_blocks, account_block=account_block)
    client_block = plan.step(
        blocks.client_block,
        account_block=account_block,
        accounts=bank.accounts,
        disagreeing_accounts=choices.disagreeing_accounts,
    )
    centroids = plan.step(
        blocks.block_centroids,
        file=each(maps),
        key_column=choices.map_key_column,
        shared_keys=choices.shared_keys,
    )
    origins = plan.step(blocks.blocks_to_route, centroids=centroids, wanted=optional(unique))

    # 15-16: road distances, in chunks of blocks, then joined to the clients
    network = inputs.road_network(plan, settings.roads)
    if settings.roads.cost is Cost.TIME:
        plan.remark(
            "Each distance is the length of the quickest route to the ATM or branch that is "
            "quickest to reach, and may be longer than the shortest road."
        )
    nearest = partial(wire_nearest, plan, settings.roads, network, origins=origins)
    by_block = plan.step(
        distances.block_distances,
        to_atm=nearest(facilities=atms["places"], to="atm"),
        to_branch=nearest(facilities=branches["places"], to="branch"),
    )
    by_client = plan.step(
        distances.client_distances,
        switches=bank.switches,
        client_block=client_block,
        block_distances=by_block,
        negative_gain_is_zero=settings.distances.negative_gain_is_zero,
    )
    cells = plan.step(published.facility_cells, atms=atms["listed"], branches=branches["listed"])
    plan.compare(cells, "Access points")
    return Geography(mapped[0], mapped[1], client_block, by_block, by_client)
