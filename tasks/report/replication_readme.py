"""The README that journals ask for, in the eight sections of the data editors' template."""

from ...core.record import StepDefinition
from .account import Account
from .templating import fill_template


def render_readme(account: Account) -> str:
    record = account.record
    steps = {definition.name: definition for definition in record.wiring}
    behind = {e.step: _functions_behind(e.step, steps) for e in record.exhibits}
    return fill_template("readme.md", account=account, record=record, functions_behind=behind)


def _functions_behind(last: str | None, steps: dict[str, StepDefinition]) -> list[tuple[str, str]]:
    """The nearest estimators before an exhibit's last step, or else that step: names and files."""
    if last is None or last not in steps:
        return []
    reached = [last]
    for name in reached:
        if not steps[name].estimator:
            reached += [needed for needed in steps[name].needs if needed not in reached]
    found = [steps[name] for name in reached if steps[name].estimator] or [steps[last]]
    return list(dict.fromkeys((step.function or step.name, step.source_file) for step in found))
