"""A script that runs powerio: a file on standard input, and its tables as JSON on standard output.

powerio is native code. In a process of its own, a crash or a runaway allocation harms nothing else.
"""

import json
import sys
from contextlib import suppress

_TABLES = ("buses", "loads", "shunts", "generators", "branches", "switches", "transformers_3w")


def main(kind: str, seconds: int, memory_bytes: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    import powerio

    try:
        module = powerio.parse(sys.stdin.buffer.read(), format=kind, name="network")
        # Only the serialised form has the parts of ZIP loads.
        value = json.loads(powerio.serialize(module).text or "")["value"]
    except powerio.PowerIOError as error:
        print(json.dumps({"error": str(error)}))
        return
    tables = {name: value["data"].get(name, []) for name in _TABLES}
    tables["transformers_3w"] = [each.get("value", each) for each in tables["transformers_3w"]]
    print(json.dumps(tables | {"warnings": [each.message for each in module.diagnostics]}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
