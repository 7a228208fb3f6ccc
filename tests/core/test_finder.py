import pytest

from replikit.core.finder import Finder
from replikit.core.plan import Plan
from replikit.core.provenance import Provenance, mark_files
from replikit.core.settings import FlowSettings


def plan_of(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")
    return Plan(folder.as_posix(), FlowSettings(), Finder())


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("Section K - Debt.dta", "Section-K---Debt.dta"),
        ("Cons, weekly.dta", "CONS--WEEKLY.DTA"),
        ("Cons, weekly.dta", "cons_weekly.dta"),
        ("a b/all (May 08).csv", "A-B/all--May-08-.dta"),
        ("a b/all (May 08).csv", "a_b/all-(May-08).csv"),
        ("**/wave *.csv", "x/wave-1.csv"),
    ],
)
def test_a_name_is_found_as_a_repository_rewrote_it(tmp_path, pattern, name):
    assert plan_of(tmp_path, name).input("a", pattern).location == (tmp_path / name).as_posix()


def test_punctuation_counts_while_any_name_fits_with_it(tmp_path):
    plan = plan_of(tmp_path, "w_1.dta", "w-1.csv", "w - Copy.csv", "old/w-2.csv", "v12.csv")
    assert list(plan.inputs("waves", "**/w_*.csv")) == ["w_1.dta"]
    assert not plan.input("other", "v1_2.csv").available


def test_a_shapefile_zipped_part_by_part_is_one_input(tmp_path):
    parts = [f"a.{part}.zip" for part in ("shp", "CPG", "dbf", "sbn", "shp.xml", "shx")]
    plan = plan_of(tmp_path, *parts, "b.zip")
    for name, pattern in enumerate(("*.zip", "*.shp")):
        found = plan.inputs(str(name), pattern)
        assert list(found) == ["a.shp.zip", "b.zip"]
        names = {member.name for member in found["a.shp.zip"].members}
        assert names == {"a.shp.zip", "a.shx.zip", "a.dbf.zip", "a.CPG.zip"}


def test_links_to_folders_are_followed_once_and_never_in_a_circle(tmp_path):
    plan = plan_of(tmp_path, "raw/real/w1.csv", "disk/w2.csv", "other/w3.csv")
    links = {"raw/again": "real", "raw/far": "../disk", "raw/up": "..", "disk/back": "../raw/real"}
    for link, target in (links | {"raw/real/on": "../../disk"}).items():
        (tmp_path / link).symlink_to(target, target_is_directory=True)
    for name, pattern in enumerate(("raw/**/w*.csv", "raw/*/w*.csv")):
        found = [file.location for file in plan.inputs(str(name), pattern).values()]
        assert found == [f"{tmp_path.as_posix()}/raw/{f}" for f in ("real/w1.csv", "far/w2.csv")]
    members = {member.name: member.size_bytes for member in plan.input("raw", "raw").members}
    assert members["raw/far/w2.csv"] == 1
    assert not any("w3" in name for name in members)


def test_a_link_keeps_the_label_of_its_file(tmp_path):
    plan = plan_of(tmp_path, "made/raw/a.csv")
    mark_files(tmp_path / "made", Provenance.SYNTHETIC, "*")
    (tmp_path / "raw").symlink_to("made/raw", target_is_directory=True)
    assert plan.input("a", "raw/a.csv").provenance is Provenance.SYNTHETIC
