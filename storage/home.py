"""Where replikit keeps its state, as the environment gives it."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.finder import as_location

# Set while the Prefect server is one of ours, which can serve the home's reports.
OWN_SERVER = "REPLIKIT_OWN_SERVER"
_NAME = ".replikit"


def keep_home_beside(package: Path) -> None:
    """From now on, commands given inside this folder keep their state in the folder above it."""
    folder = package.parent / _NAME
    Home(folder, "", "").create()
    (folder / "beside").mkdir(exist_ok=True)
    (folder / "beside" / package.name).touch()


def _default_folder() -> Path:
    here = Path.cwd()
    marks = (at.parent / _NAME / "beside" / at.name for at in (here, *here.parents) if at.name)
    return next((mark.parents[1] for mark in marks if os.path.isfile(mark)), here / _NAME)  # noqa: PTH113


@dataclass(frozen=True)
class Home:
    folder: Path
    database_url: str
    store_url: str

    @classmethod
    def from_environment(cls) -> "Home":
        folder = Path(os.environ.get("REPLIKIT_HOME") or _default_folder()).expanduser().absolute()
        store = os.environ.get("REPLIKIT_STORE_URL") or folder / "store"
        return cls(
            folder,
            os.environ.get("REPLIKIT_DATABASE_URL") or f"sqlite:///{folder / 'catalog.db'}",
            as_location(str(store).removeprefix("file://")),
        )

    def create(self) -> None:
        """The home holds confidential rows, so only its owner may enter, and git ignores it."""
        ignore = self.folder / ".gitignore"
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not any(self.folder.iterdir()):
                self.folder.chmod(0o700)
                ignore.write_text("*\n", encoding="utf-8")
            self.logs.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"replikit cannot keep its state in {self.folder} ({error.strerror}). "
                "Set REPLIKIT_HOME to a folder that you can write to."
            ) from error

    @property
    def logs(self) -> Path:
        return self.folder / "logs"

    @property
    def prefect(self) -> Path:
        return self.folder / "prefect"

    @property
    def reports(self) -> Path:
        """A copy of each run's report, for the Prefect UI to link to."""
        return self.prefect / "reports"

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    @property
    def demos(self) -> Path:
        return self.folder / "demos"

    @property
    def owns_store(self) -> bool:
        return self.store_url == as_location(self.folder / "store")
