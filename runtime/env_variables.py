"""Secrets that a config leaves to the environment, as `${NAME}`."""

import os
import re
from urllib.parse import quote

from ..errors import CardiobusError

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}", re.ASCII)


def expanded(text: str, where: str) -> str:
    """A variable that is only a part of the text is a part of a URL, and is quoted as one."""

    def value(match: re.Match[str]) -> str:
        if not (found := os.environ.get(match[1])):
            raise CardiobusError(f"{where}: the environment variable {match[1]} is not set. Export it first.")
        return found if match[0] == text else quote(os.fsencode(found), safe="")

    return _VARIABLE.sub(value, text)
