"""`replikit reproduce` beside the same scripts run by hand: time, scripts started, and disk.

Two made-up packages of 20 scripts, in ten pairs of which the second reads what the first wrote.
In one the scripts compute, on little data. In the other they only read 5 GB, which is the worst
case for the checksums and the private copy. --scale shrinks the computing and the data.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import read_scale

PAIRS, WORKERS = 10, 2
SCRIPT = """\
import zlib
open({starts!r}, "a").write(".")
total = sum(n * n % 7 for n in range({loops}))
with open("{source}", "rb") as data:
    while block := data.read(1 << 22):
        total = zlib.crc32(block, total)
open("{target}", "w").write(f"total,{{total}}\\n")
"""


class Package:
    def __init__(self, folder: Path, pairs: int, loops: int, data_bytes: int) -> None:
        self.folder, self.root, self._starts = folder, folder / "package", folder / "starts.log"
        for name in ("code", "data", "tables"):
            (self.root / name).mkdir(parents=True)
        for pair in range(pairs):
            with (self.root / "data" / f"{pair}.dat").open("wb") as data:
                block = os.urandom(min(data_bytes // pairs, 1 << 22))
                data.writelines([block] * round(data_bytes / pairs / len(block)))
            files = (f"data/{pair}.dat", f"tables/{pair}a.csv", f"tables/{pair}b.csv")
            for name, source, target in zip("ab", files, files[1:], strict=False):
                code = SCRIPT.format(
                    starts=str(self._starts), loops=loops, source=source, target=target
                )
                (self.root / "code" / f"{pair}{name}.py").write_text(code)
        self.data_bytes = size_of(self.root / "data")

    def by_hand(self) -> float:
        started = time.perf_counter()
        for script in sorted(self.root.glob("code/*.py")):
            subprocess.run([sys.executable, script], cwd=self.root, check=True)
        return time.perf_counter() - started

    def edit(self, pattern: str, old: str, new: str) -> None:
        for script in self.root.glob(f"code/{pattern}.py"):
            script.write_text(script.read_text().replace(old, new))

    def reproduce(self) -> tuple[float, int, float]:
        """Seconds, scripts started, and the most copies of the data that the home held."""
        self._starts.write_text("")
        home, peak, started = self.folder / "home", 0, time.perf_counter()
        command = ["-m", "replikit", "reproduce", "package", "--workers", str(WORKERS)]
        environment = os.environ | {"REPLIKIT_HOME": str(home)}
        run = subprocess.Popen(
            [sys.executable, *command], cwd=self.folder, env=environment, stdout=subprocess.DEVNULL
        )
        while run.returncode is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(0.5)
            peak = max(peak, size_of(home / "scratch") + size_of(home / "store"))
        assert run.returncode == 0
        return time.perf_counter() - started, len(self._starts.read_text()), peak / self.data_bytes


def size_of(folder: Path) -> int:
    total = 0
    for above, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):
                total += Path(above, name).stat().st_size
    return total


def main() -> None:
    scale = read_scale(__doc__)
    with tempfile.TemporaryDirectory() as name:
        empty = [Package(Path(name, f"empty{n}"), 1, 0, 10) for n in range(2)]
        fixed = min(package.reproduce()[0] for package in empty)
        print(f"The fixed start, with two scripts that do nothing: {fixed:.1f} s")
        for title, loops, data_bytes in (("Computing", 3e7, 1e7), ("Reading", 0, 5e9)):
            package = Package(Path(name, title), PAIRS, int(loops * scale), int(data_bytes * scale))
            hand = package.by_hand()
            print(f"\n{title}: 20 scripts, {package.data_bytes / 1e9:.2f} GB; by hand {hand:.1f} s")
            seconds, starts, copies = package.reproduce()
            print(
                f"  first run: {seconds:.1f} s, {starts} scripts, {copies:.2f} copies of the data; "
                f"less the fixed start, {(seconds - fixed) / hand:.2f} times by hand"
            )
            for case, edit in (
                ("nothing changed", ("none", "", "")),
                ("one script edited, same output", ("3a", "import zlib", "import zlib, os")),
                ("one script edited, other output", ("3a", "total,", "sum,")),
                (f"all edited, {WORKERS} workers", ("*", "% 7", "% 7 + 0")),
            ):
                if not loops and case.startswith("one"):
                    continue
                package.edit(*edit)
                seconds, starts, copies = package.reproduce()
                print(
                    f"  {case}: {seconds:.1f} s, {starts} scripts, {copies:.2f} copies", flush=True
                )


if __name__ == "__main__":
    main()
