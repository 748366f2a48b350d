"""The command `python -m gainsmith.audit FILE`."""

import argparse
import sys

from . import audit


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gainsmith.audit",
        description="Rechecks a certificate with code that shares nothing with gainsmith's own checker.",
        epilog="The exit code is 0 for a valid certificate, 1 for a false one and 2 for a malformed one.",
    )
    parser.add_argument("file", help="the certificate")
    file = parser.parse_args().file
    try:
        verdict = audit(file)
    except (ImportError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if verdict.status == "malformed":
        print(f"error: {file}: {verdict.reason}", file=sys.stderr)
        return 2
    sys.stdout.write(f"{verdict}\n")
    return 0 if verdict else 1


if __name__ == "__main__":
    sys.exit(main())
