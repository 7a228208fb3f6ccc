"""Small replication packages, written by a test."""

import json
import textwrap

import pandas as pd


class Deposit:
    """Each Python or shell script notes its start in a file outside the package."""

    def __init__(self, folder, cli):
        self.root, self.out, self._cli = folder / "package", folder / "out", cli
        self._starts = folder / "starts.log"

    def write(self, files):
        for name, content in files.items():
            (file := self.root / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                note = {
                    ".py": f"open({str(self._starts)!r}, 'a').write({file.stem!r} + ' ')\n",
                    ".sh": f"printf '{file.stem} ' >> {self._starts}\n",
                }
                content = (note.get(file.suffix, "") + textwrap.dedent(content)).encode()
            file.write_bytes(content)
        return self

    def contents(self):
        return {at: at.is_file() and at.read_bytes() for at in self.root.rglob("*")}

    def run(self, *options, status=0, package=None):
        self._starts.unlink(missing_ok=True)
        before = self.contents()
        workers = [] if "--scheduler" in options else ["--workers", 0]
        ran = self._cli("reproduce", package or self.root, "--out", self.out, *workers, *options)
        assert ran.status == status, ran.output
        assert self.contents() == before
        return ran.output

    @property
    def started(self):
        return self._starts.read_text().split() if self._starts.exists() else []

    @property
    def outputs(self):
        file = self.out / "tables" / "outputs.csv"
        return pd.read_csv(file, index_col="path", converters={"note": str})

    @property
    def verdicts(self):
        return self.outputs.verdict.to_dict()

    @property
    def states(self):
        steps = json.loads((self.out / "run.json").read_bytes())["steps"]
        return {step["name"]: step["state"] for step in steps}

    def made(self, path):
        return (self.out / "files" / path).read_text()

    @property
    def report(self):
        return (self.out / "report.html").read_text("utf-8")
