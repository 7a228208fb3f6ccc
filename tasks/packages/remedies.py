"""The likely remedy for a script's failure, from what it printed."""

import re

from .languages import Language
from .survey.libraries import GET_DYNARE, install_command

NOT_FOUND = re.compile(
    r"(?i)no such file|not found|cannot (open|stat|find)|can't open|not exist|no rule to make"
    r"|(unable to|could ?n.t|failed to) (open|find|read)|FileNotFound|missing"
)
NO_NETWORK = (
    r"(?i)could not resolve|name resolution|unable to access index|cannot open URL|URLError"
    r"|ConnectionError|HTTP ?Error|without setting a mirror"
)
_NO_LIBRARY = {
    Language.R: r"there is no package called [‘'`]([\w.]+)",
    Language.PYTHON: r"No module named '(\w+)",
    Language.STATA: r"command (\w+) is unrecognized",
    Language.MATLAB: r"(?:package (\w+) is not installed|belongs to the (\w+) package)",
    Language.JULIA: r"Package (\w+) not found",
}
_USUAL = (
    (r"(?i)'dynare' undefined|function or variable 'dynare'", f"It needs Dynare. {GET_DYNARE}."),
    (
        NO_NETWORK,
        "It needs the network. Install its libraries or fetch its data first, by hand.",
    ),
    (r"(?i)MemoryError|cannot allocate|out of memory", "It ran out of memory. Use --workers 1."),
    (
        r"cannot change working directory|unable to change to|cd: .*No such",
        "It moves to a folder that is not there. --dry-run lists the paths that were not repaired.",
    ),
    (
        r"not yet implemented in Octave|parse error|stand-in for \w+ writes|^error: .*undefined",
        "It may use what MATLAB has and Octave lacks. If you have MATLAB, set programs.m=PATH.",
    ),
    (
        r"object '.+' not found|could not find function|NameError",
        "It may rely on another script's session. Name their master in the setting 'scripts'.",
    ),
    (
        r"AttributeError|ImportError|unexpected keyword|unused argument|defunct|not an exported",
        "It may need other versions of its libraries. Install those that the authors name, and "
        "point programs.py or programs.R at that environment.",
    ),
    (r"EOFError", "It waits for typed input, and none can be given. Take the prompt out."),
    (r"command not found|: not found", "It calls a program that is not installed. Install it."),
)


def remedy_for(problem: str, printed: str, programs: dict[Language, str], hints: list[str]) -> str:
    """It quotes no value, so it is safe for confidential data. `hints` come from the survey."""
    if problem.startswith("was ended"):
        return "If it only needs longer, raise timeout_s."
    if problem.endswith("signal 9"):
        return "It most likely ran out of memory. Use --workers 1."
    for language, pattern in _NO_LIBRARY.items():
        if found := re.findall(pattern, printed):
            name = "".join(found[-1])
            command = install_command(language, programs.get(language, language), [name])
            return f"It needs the library {name}. To install it: {command}"
    if hints:
        return " ".join(hints[:3])
    usual = next((text for pattern, text in _USUAL if re.search(pattern, printed, re.M)), "")
    if not usual and NOT_FOUND.search(printed):
        return "A file or folder that it needs is absent. --dry-run lists what the package lacks."
    return usual or "Correct the script or its data, and resume."
