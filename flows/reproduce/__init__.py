"""Someone else's replication package, run as it is: a step for each script, then the comparison."""

import os
from pathlib import Path

from ...core.inputs import Source
from ...core.loading import SETTINGS_FILE
from ...core.plan import Plan
from ...core.refs import optional, unkeyed
from ...tasks.packages.compare.paper import read_paper
from ...tasks.packages.demo import write_demo
from ...tasks.packages.settings import ReproduceSettings
from ...tasks.packages.survey.package import Survey
from ..runtime.custom import CustomFlow
from ..runtime.package_places import REPRODUCE, package_root
from .publishing import PackagePublisher
from .steps import compare_outputs, run_package_script
from .walk import AGAIN, COMPARE, PACKAGE, PackageWalk

_PACKAGE = Source("The package", access="Give its folder or zip: replikit reproduce PACKAGE.")
_PAPER = Source("The manuscript", access="Give it with --paper.", alternative=True)


def wire(plan: Plan, settings: ReproduceSettings) -> None:
    """What one script takes from another is not wired: the walk learns it by observation."""
    given = Path(os.path.normpath(plan.data or "."))
    # `init` wires a folder that holds only the settings file.
    is_given = plan.data and [at.name for at in given.iterdir()] != [SETTINGS_FILE]
    survey = Survey(package_root(given), settings) if is_given else None
    files = survey.inventory.sizes if survey else {}
    root = survey.root.as_posix() if survey else None
    package = plan.folder(PACKAGE, root, files, source=_PACKAGE)
    paper = plan.input("paper", source=_PAPER, path=settings.paper)
    if paper.location:
        read_paper(Path(paper.location))  # refused now, and not after days of work
    for suffix in ("", AGAIN)[: 1 + settings.twice]:
        for script in survey.scripts if survey else ():
            plan.step(run_package_script, script.name + suffix, script=script)
    compared = plan.step(
        compare_outputs,
        COMPARE,
        outputs=package,
        paper=optional(paper),
        twice=settings.twice,
        confidential=settings.confidential,
        places=unkeyed(survey),
    )
    plan.table("outputs", compared["outputs"], "The verdict on each output", headline=True)


flow = CustomFlow(
    REPRODUCE,
    "Run someone else's package as it is, and say what came out again",
    wire,
    ReproduceSettings,
    summary="Runs a replication package's scripts in a private copy, with the authors' outputs set "
    "aside, and compares every table and figure with theirs.",
    demo=write_demo,
    demo_shows="This demo runs a small made-up package. Its authors changed the sample after they "
    "saved one table, so that table differs.",
    walk=PackageWalk,
    publisher=PackagePublisher,
)
