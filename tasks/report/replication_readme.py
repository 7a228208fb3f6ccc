"""The README that journals ask for, in the eight sections of the data editors' template."""

from .account import Account
from .templating import fill_template


def render_readme(account: Account) -> str:
    record = account.record
    source_files = {definition.name: definition.source_file for definition in record.wiring}
    return fill_template("readme.md", account=account, record=record, source_files=source_files)
