"""Parse JSON, refusing what the standard library would accept with a guess."""

import json
import re
from collections import Counter
from typing import Any

from opfdash import caps
from opfdash.errors import InputError, excerpt

_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


def parse_json(text: str, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name} gives {excerpt(key)} twice in one object; remove one.")
        return found

    too_deep = InputError(f"{name} is nested deeper than the limit of {caps.NESTING} levels.")
    try:
        document = json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name} is not valid JSON at {place}: {_cause(error)}.") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{name} contains a number with too many digits.") from None

    level = [document] if isinstance(document, dict | list) else []
    for _ in range(caps.NESTING):
        groups = (part.values() if isinstance(part, dict) else part for part in level)
        level = [item for group in groups for item in group if type(item) in (dict, list)]
    if level:
        raise too_deep
    if _SURROGATE_ESCAPE.search(text):
        try:
            json.dumps(document, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError(f"{name} contains a \\u escape that is not a character.") from None
    return document


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return "it ends too early, so it may have been cut short"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one"
    if rest[0] in "]}" and before.endswith(","):
        return "remove the comma before the closing bracket"
    if rest[0] in "'‘’“”":
        return 'text needs straight double quotes (")'
    return f"{error.msg.lower().removesuffix(' at')}, at {excerpt(rest[:20])}"
