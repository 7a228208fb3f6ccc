"""Bachas, Gertler, Higgins and Seira (2018): debit cards, travel distance and financial inclusion.

The numbers in the comments are those of the steps in docs/bachas2018.md.
"""

from dataclasses import dataclass
from functools import partial

from .. import Flow, Plan, Ref, each, first_of, optional
from ..core.inputs import Check, Input
from ..core.refs import Each, Result
from ..tasks.bachas2018 import (
    accounts,
    balance_checks,
    bank_files,
    bank_layouts,
    blocks,
    city_map,
    demo,
    descriptives,
    distances,
    facilities,
    figures,
    mechanical_effect,
    outcomes,
    panel,
    partitions,
    payments,
    published,
    savings,
    sources,
    survey,
    tables,
)
from ..tasks.bachas2018.settings import BachasSettings
from .distances import wire_nearest, wire_network


@dataclass(frozen=True)
class Bank:
    """Results about clients. All but the first come in partitions, and all stay in the store."""

    accounts: Result
    switches: Result
    mechanical_effect: Result
    net_savings: Result
    panel: Result


@dataclass(frozen=True)
class Geography:
    atms: Ref
    branches: Ref
    client_block: Ref
    block_distances: Ref
    client_distances: Ref


def wire(plan: Plan, settings: BachasSettings) -> None:
    bank = _wire_bank(plan, settings)
    geography = _wire_geography(plan, settings, bank)
    densities = _wire_figure1(plan, settings, geography)
    _wire_figure2(plan, geography)
    _wire_figure3(plan, settings)
    slopes = _wire_figures4_to_6(plan, settings, bank, geography)
    _wire_descriptives(plan, bank, geography, densities, slopes)


def _yearly_inputs(plan: Plan, name: str, check: Check, *patterns: str) -> dict[int, Input]:
    """The bank's file for each year, or one absent input if there are none."""
    found = plan.inputs(name, *patterns, source=sources.BANK, check=check)
    by_year = {year: found[file] for year, file in bank_layouts.file_of_each_year(found).items()}
    if not by_year:
        return {bank_layouts.YEARS[0]: found[""]}
    for replaced in set(found.values()) - set(by_year.values()):
        del plan.declared_inputs[replaced.name]
    return by_year


def _remark_on_missing_years(
    plan: Plan, files: dict[int, Input], needed: range, file_name: str, consequence: str
) -> None:
    missing = [file_name.format(year) for year in needed if year not in files]
    if missing and all(file.available for file in files.values()):
        plan.remark(f"The bank's files are incomplete, lacking {', '.join(missing)}. {consequence}")


def _wire_bank(plan: Plan, settings: BachasSettings) -> Bank:
    monthly_files = _yearly_inputs(
        plan, "monthly_balances", bank_layouts.check_monthly_balances, "SP_20[01][0-9].txt"
    )
    account_file = plan.input(
        "accounts", "DatosGenerales.txt", source=sources.BANK, check=bank_layouts.check_accounts
    )
    transaction_files = _yearly_inputs(
        plan,
        "transactions",
        bank_layouts.check_transactions,
        "MOV20[01][0-9].txt",
        "MOV2007_nw.txt",
    )
    check_wide = partial(savings.wide_columns, first_month_column=settings.bank.first_month_column)
    wide_files = [
        plan.input(name, f"Saldos Promedio {product}.dta", source=sources.BANK, check=check_wide)
        for name, product in (("passbook_balances", "Cuentahorro"), ("card_balances", "Debicuenta"))
    ]
    _remark_on_missing_years(
        plan,
        transaction_files,
        bank_layouts.YEARS,
        "MOV{}.txt",
        "A card is dated from the last passbook transfer in the files, so a client who was still "
        "paid into her passbook in a missing year is taken to have switched before it. The "
        "periods of a missing year are left out of the panel and of net savings.",
    )
    _remark_on_missing_years(
        plan,
        monthly_files,
        range(2007, 2009),
        "SP_{}.txt",
        "Clients whose change in savings needs a balance of that time are left out of Figure 5.",
    )
    missing_years = [year for year in bank_layouts.YEARS if year not in transaction_files]
    count = settings.bank.partitions or partitions.count_partitions(
        {file.file_name: file.size_bytes for file in transaction_files.values()}
    )

    def each_partition(result: Ref) -> Each:
        return each([result[number] for number in range(count)])

    # 1-3: read the bank's files into partitions of whole clients
    malformed = {"max_malformed_share": settings.bank.max_malformed_share}
    listed = plan.step(accounts.read_accounts, "accounts", file=account_file, **malformed)
    parts = plan.step(partitions.partition_accounts, accounts=listed, partitions=count)
    monthly_pieces = plan.step(
        bank_files.read_monthly_balances,
        files=list(monthly_files.values()),
        partitions=parts,
        **malformed,
    )
    monthly = plan.step(
        partitions.gather_partition,
        "monthly_balances",
        pieces=each([[monthly_pieces[number]] for number in range(count)]),
        order_by=["client"],
    )
    yearly_pieces = plan.step(
        bank_files.read_transactions,
        file=each({str(year): file for year, file in transaction_files.items()}),
        year=each({str(year): year for year in transaction_files}),
        partitions=parts,
        negative_amounts=settings.bank.negative_amounts,
        atm_codes=settings.bank.atm_codes,
        **malformed,
    )
    transactions = plan.step(
        partitions.gather_partition,
        "transactions",
        pieces=each_partition(yearly_pieces),
        order_by=["client", "date"],
    )

    # 4-5: the branch, and the bimester of the switch to a card
    choices = settings.accounts
    branch = plan.step(
        accounts.account_branch, monthly_balances=each(monthly), branch_from=choices.branch_from
    )
    plan.step(accounts.client_branch, account_branch=each(branch))
    switches = plan.step(
        accounts.switch_bimester,
        transactions=each(transactions),
        accounts=each_partition(parts),
        several_passbooks=choices.several_passbooks,
    )

    # 6: average balance
    wide = plan.step(
        savings.read_wide_balances,
        files=wide_files,
        partitions=parts,
        first_month_column=settings.bank.first_month_column,
    )
    balance = plan.step(
        savings.average_balance, monthly_balances=each(monthly), wide_balances=each_partition(wide)
    )

    # 7-9: shifted payments, the mechanical effect, net savings
    shifts = plan.step(payments.find_shifts, "shifts", transactions=each(transactions))
    redefined = plan.step(
        payments.redefine_bimesters,
        "transactions_redefined",
        transactions=each(transactions),
        shifts=each(shifts),
    )
    mechanical = plan.step(
        mechanical_effect.mechanical_effect,
        transactions=each(redefined),
        shifts=each(shifts),
        same_day_first=choices.same_day_first,
    )
    net = plan.step(
        savings.net_savings,
        average_balance=each(balance),
        mechanical_effect=each(mechanical),
        missing_years=missing_years,
    )

    # 10-12: balance checks, withdrawals and deposits, the panel in relative time
    checks = plan.step(balance_checks.balance_checks, transactions=each(redefined))
    counts = plan.step(
        panel.client_bimester_counts,
        transactions=each(redefined),
        merged_row_from=choices.merged_row_from,
    )
    relative = plan.step(
        panel.relative_panel,
        transactions=each(redefined),
        counts=each(counts),
        checks=each(checks),
        switches=each(switches),
        settings=settings.panel,
        missing_years=missing_years,
    )
    return Bank(listed, switches, mechanical, net, relative)


def _wire_geography(plan: Plan, settings: BachasSettings, bank: Bank) -> Geography:
    choices = settings.blocks
    block_table = plan.input(
        "account_blocks",
        "620mil_cuentas_con_MZ.dbf",
        "620mil_cuentas_con_MZ.csv",
        source=sources.ADDRESSES,
        check=partial(blocks.check_block_table, settings=choices.table),
    )
    maps = plan.inputs(
        "block_maps",
        "scince_2010/shps/*/*_manzanas.shp",
        "*_manzanas.shp",
        source=sources.BLOCK_MAPS,
        check=partial(blocks.check_block_map, key_column=choices.map_key_column),
    )
    points = {}
    for name, file_name, source, columns in (
        ("atms", "Geocoordinates_ATMs_Mexico.csv", sources.ATMS, settings.atms),
        ("branches", "Geocoordinates_Bansefi_branches.csv", sources.BRANCHES, settings.branches),
    ):
        check = partial(facilities.check_facilities, settings=columns)
        file = plan.input(name, file_name, source=source, check=check)
        points[name] = plan.step(facilities.read_facilities, name, file=file, settings=columns)
    atms, branches = points["atms"], points["branches"]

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
    network = wire_network(plan, settings.roads, "mexico-latest.osm.pbf", source=sources.ROADS)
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
    return Geography(atms["listed"], branches["listed"], client_block, by_block, by_client)


def _wire_figure1(plan: Plan, settings: BachasSettings, geography: Geography) -> Ref:
    # 17
    clients = geography.client_distances
    quartiles = plan.step(
        distances.distance_quartiles,
        blocks=geography.block_distances,
        clients=optional(clients),
        trim_percentile=settings.trim_percentile if settings.distances.trim_quartiles else 100,
    )
    densities = plan.step(
        distances.distance_densities,
        clients=clients,
        settings=settings.density,
        kernel=settings.kernel,
        trim_percentile=settings.trim_percentile,
    )
    plan.figure(
        "figure1",
        plan.step(figures.draw_distances, "figure1", densities=densities, quartiles=quartiles),
        "Figure 1. Distance travelled to access the account",
        caption="Kernel densities over the clients who got a card, of the road distance from the "
        f"centroid of their census block. {_trimming(settings)}",
    )
    plan.table(
        "distance_quartiles",
        quartiles,
        "Road distance to the nearest ATM and Bansefi branch",
        printed=plan.step(tables.print_quartiles, quartiles=quartiles),
        caption="Blocks are those in which an account's holder lives or, when that is not known, "
        "all in the maps.",
        headline=True,
    )
    plan.table("distance_densities", densities, "The curves of Figure 1")
    cells = plan.step(
        published.distance_cells, quartiles=quartiles, densities=densities, clients=clients
    )
    plan.compare(cells, "Figure 1")
    return densities


def _wire_figure2(plan: Plan, geography: Geography) -> None:
    # 18
    outline, roads = (
        plan.input(name, file_name, source=sources.CITY_MAPS, check=check)
        for name, file_name, check in (
            ("city_outline", "170070001l.shp", city_map.check_outline),
            ("city_roads", "170070001v.shp", city_map.check_roads),
        )
    )
    city = plan.step(
        city_map.city_map,
        outline=outline,
        roads=roads,
        atms=geography.atms,
        branches=geography.branches,
    )
    plan.figure(
        "figure2",
        plan.step(figures.draw_city, "figure2", city=city),
        "Figure 2. ATMs and Bansefi branches in Cuernavaca",
        caption="As in the authors' corrected map, without the printed figure's example household.",
    )
    plan.table("map_counts", city["counts"], "What Figure 2 draws")
    plan.compare(plan.step(published.map_cells, counts=city["counts"]), "Figure 2")


def _wire_figure3(plan: Plan, settings: BachasSettings) -> None:
    # 19
    file = plan.input(
        "survey",
        "medios_pago_titular_beneficiarios.dta",
        "medios_pago_titular_beneficiarios.csv",
        source=sources.SURVEY,
        check=partial(survey.check_survey, settings=settings.survey),
    )
    shares = plan.step(survey.survey_shares, file=file, settings=settings.survey)
    plan.figure(
        "figure3",
        plan.step(figures.draw_survey, "figure3", shares=shares),
        "Figure 3. Transport taken and activity forgone to withdraw the transfer",
        caption="Whiskers are 95% confidence intervals. Other activities count in the proportions "
        "of panel B, but are not drawn.",
    )
    printed = plan.step(tables.print_survey, shares=shares)
    plan.table("survey_shares", shares, "The answers behind Figure 3", printed=printed)
    plan.compare(plan.step(published.survey_cells, shares=shares), "Figure 3")


def _wire_figures4_to_6(
    plan: Plan, settings: BachasSettings, bank: Bank, geography: Geography
) -> Ref:
    # 20-21
    sample = {"clients": geography.client_distances, "settings": settings.outcomes}
    activity = plan.step(outcomes.client_activity, panel=bank.panel.as_path(), **sample)
    saved = plan.step(
        outcomes.client_savings,
        net_savings=bank.net_savings.as_path(),
        switches=bank.switches,
        **sample,
    )
    fits = []
    for number, clients, outcome, distance, title in (
        (4, activity, "withdrawals_change", "gain_km", "Change in withdrawals, by distance gain"),
        (5, saved, "savings_change_pesos", "gain_km", "Change in net savings, by distance gain"),
        (6, activity, "balance_checks", "atm_km", "Balance checks, by distance to an ATM"),
    ):
        fit = plan.step(
            outcomes.fit_on_distance,
            f"fit_figure{number}",
            clients=clients,
            figure=number,
            outcome=outcome,
            distance=distance,
            settings=settings.fit,
            kernel=settings.kernel,
            trim_percentile=settings.trim_percentile,
        )
        name = f"figure{number}"
        plan.figure(
            name,
            plan.step(figures.draw_curve, name, curve=fit["curve"], slope=fit["slope"]),
            f"Figure {number}. {title}",
            caption=f"A period is two months. The band is ±{settings.fit.band_standard_errors:g} "
            f"standard errors. {_trimming(settings)}",
        )
        fits.append(fit)
    # Any one fit will do. With none, the step is skipped for the same reason as they are.
    stacked = plan.step(outcomes.stack_fits, fits=[first_of(*fits), *map(optional, fits)])
    curves, slopes = stacked["curve"], stacked["slope"]
    printed = plan.step(tables.print_slopes, slopes=slopes)
    plan.table("slopes", slopes, "Slopes of Figures 4 to 6", printed=printed, headline=True)
    plan.table("curves", curves, "The curves and bands of Figures 4 to 6")
    cells = plan.step(published.fit_cells, curves=curves, slopes=slopes)
    plan.compare(cells, "Figure 4", "Figure 5", "Figure 6")
    theirs = plan.bundled(published.CURVES, source=sources.PUBLISHED_CURVES)
    plan.figure(
        "curves_beside_published",
        plan.step(figures.draw_beside_published, curves=curves, published_file=theirs),
        "Figures 4 to 6 beside the published curves",
        caption="The published curves and bands are measured from the authors' drawings.",
    )
    return slopes


def _wire_descriptives(
    plan: Plan, bank: Bank, geography: Geography, densities: Ref, slopes: Ref
) -> None:
    sample = plan.step(
        descriptives.sample_flow,
        switches=bank.switches,
        client_block=optional(geography.client_block),
        blocks=optional(geography.block_distances),
        routed=optional(geography.client_distances),
        densities=optional(densities),
        slopes=optional(slopes),
    )
    plan.table("sample_flow", sample, "From the bank's clients to the sample of each figure")
    plan.compare(plan.step(published.sample_cells, flow=sample), "Sample")
    use = plan.step(
        descriptives.describe_accounts, switches=bank.switches, panel=bank.panel.as_path()
    )
    plan.table("account_use", use, "Cards issued, and the use of accounts before them")
    patterns = plan.step(
        descriptives.pattern_shares, mechanical_effect=bank.mechanical_effect.as_path()
    )
    plan.table("pattern_shares", patterns, "Patterns of deposits (D) and withdrawals (W)")
    net = plan.step(descriptives.describe_savings, net_savings=bank.net_savings.as_path())
    plan.table("savings_summary", net, "Net savings")
    cells = plan.step(published.account_cells, use=use, patterns=patterns, savings=optional(net))
    plan.compare(cells, "Accounts")


def _trimming(settings: BachasSettings) -> str:
    if settings.trim_percentile == 100:
        return "No distance is left out."
    return f"The longest {100 - settings.trim_percentile:g}% of distances are left out."


flow = Flow(
    "bachas2018",
    "Debit cards, travel distance and savings in Mexico (Bachas et al. 2018)",
    wire,
    BachasSettings,
    summary="Mexico's Oportunidades programme paid a transfer every two months into accounts at "
    "the state bank Bansefi. From 2009 the holders got debit cards, so that any bank's ATM could "
    "take the place of the Bansefi branch. The study measures the road distance that this saved, "
    "and relates it to withdrawals, savings and balance checks. Its results are correlations.",
    citation=sources.PAPER,
    demo=demo.write_demo,
    published=published.FILE,
)
