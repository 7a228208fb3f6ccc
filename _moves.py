"""Keeps the module paths and names of earlier releases working after they have moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]

# Where modules were, where they are, and their names: `old:new` for one that was renamed.
_MODULES = [
    (
        "flows.runtime",
        "flows.runtime.commands",
        "preview results settings_file checking:check diffing:diff exporting:export "
        "resuming:resume",
    ),
    ("flows.runtime", "flows.runtime.outputs", "describing publishing output_folder:folder"),
    (
        "flows.runtime",
        "flows.runtime.prefect",
        "cluster logs remote worker_start dask_executor:executor prefect_flow:flow "
        "prefect_tasks:tasks prefect_ui:ui",
    ),
    (
        "flows.runtime",
        "flows.runtime.schedule",
        "walk binding keying jobs worker in_process faults",
    ),
    ("storage", "storage.keys", "fingerprint libraries keys:key source:code"),
    ("tasks", "tasks.packages", "scripts"),
    ("tasks.acemoglu2010", "tasks.acemoglu2010.exhibits", "figures tables assumptions:notes"),
    (
        "tasks.acemoglu2010",
        "tasks.acemoglu2010.synthetic",
        "demo synthetic_land:land synthetic_persons:persons",
    ),
    ("tasks.attanasio2015", "tasks.attanasio2015", "costs:missing_files"),
    ("tasks.attanasio2015", "tasks.attanasio2015.exhibits", "cells figures tables"),
    ("tasks.attanasio2015", "tasks.attanasio2015.synthetic", "demo synthetic:trial"),
    (
        "tasks.attanasio2015",
        "tasks.attanasio2015.variables",
        "assets baseline consumption credit panel variables:recipes",
    ),
    (
        "tasks.bachas2018",
        "tasks.bachas2018.bank",
        "accounts partitions bank_codes:codes bank_files:files bank_layouts:layouts",
    ),
    ("tasks.bachas2018", "tasks.bachas2018.exhibits", "city_map figures tables"),
    (
        "tasks.bachas2018",
        "tasks.bachas2018.synthetic",
        "demo synthetic:bank synthetic_accounts:accounts synthetic_survey:survey "
        "synthetic_text:text",
    ),
    (
        "tasks.burlig2020",
        "tasks.burlig2020.countries",
        "kenya countries:regions country_cases:cases country_migrants:migrants country_study:study",
    ),
    (
        "tasks.burlig2020",
        "tasks.burlig2020.exhibits",
        "figures figures_2020 map_layer tables figures_maps:maps figures_shared:marks",
    ),
    (
        "tasks.burlig2020",
        "tasks.burlig2020.remittances",
        "branches measures pooled_study remittances:depositors",
    ),
    (
        "tasks.burlig2020",
        "tasks.burlig2020.synthetic",
        "demo synthetic_census:census synthetic_countries:countries synthetic_files:files "
        "synthetic_remittances:remittances",
    ),
    (
        "tasks.exhibits",
        "tasks.report",
        "account comparison_view markdown moved_cells printed_numbers published_cells "
        "replication_readme settings_list shown_tables step_graph step_totals templating "
        "verification wording report:page",
    ),
    ("tasks.ho2022", "tasks.ho2022.exhibits", "figures figures_validation tables"),
    ("tasks.ho2022", "tasks.ho2022.synthetic", "demo synthetic:bureau"),
    (
        "tasks.readers",
        "tasks.readers.geo",
        "features geometry layers osm points rasters rasters_ascii shapefile",
    ),
    (
        "tasks.readers",
        "tasks.readers.microdata",
        "fixed_width fixed_width_fields ipums parquet_columns parquet_sets",
    ),
    (
        "tasks.readers",
        "tasks.readers.tables",
        "cells conversion dates delimited dialect frames nested_counts numbers parquet spss stata "
        "totals workbook header:layout lettered_sheets:workbook panels:read records:dialect "
        "source:raw_table tables:read",
    ),
]
# Single names, by today's module: what each was called there, and where it is.
_NAMES = {
    "cli.running": {"distances": "cli.distances.distances"},
    "tasks.attanasio2015.missing_files": {
        "describe_cost": "tasks.attanasio2015.missing_files.tables_that_need"
    },
    "flows.runtime.prefect.tasks": {"Parcel": "flows.runtime.prefect.tasks.PickledJob"},
    "tasks.readers.geo.geometry": {"mend": "tasks.readers.geo.geometry.make_valid"},
    "tasks.readers.tables.raw_table": {"Source": "tasks.readers.tables.raw_table.RawTable"},
}

MOVED_MODULES = {
    f"{was}.{name.partition(':')[0]}": f"{now}.{name.rpartition(':')[2]}"
    for was, now, names in _MODULES
    for name in names.split()
}


class _Alias:
    """Gives the old path the very module that the new one gives."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved_to = MOVED_MODULES[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f"{_PACKAGE}.{moved_to}")


class _Forwarding(SourceFileLoader):
    """Loads a module that still exists, and has it hand out the names that left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        path = module.__name__.partition(".")[2]

        def forward(name: str) -> Any:
            if target := _NAMES.get(path, {}).get(name):
                home, _, name = target.rpartition(".")
                return getattr(import_module(f"{_PACKAGE}.{home}"), name)
            # A module that became a package. Its submodules are left to the import system.
            became_package = path in MOVED_MODULES and not name.startswith("_")
            if became_package and not PathFinder.find_spec(name, module.__path__):
                return getattr(import_module(f"{_PACKAGE}.{MOVED_MODULES[path]}"), name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = forward


class MovedFinder:
    @staticmethod
    def find_spec(
        name: str, folders: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, path = name.partition(".")
        if package != _PACKAGE or not (path in MOVED_MODULES or path in _NAMES):
            return None
        spec = PathFinder.find_spec(name, folders)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Alias())  # type: ignore[arg-type]
        spec.loader = _Forwarding(name, spec.origin)
        return spec
