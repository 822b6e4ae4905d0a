"""The `eyewall` command in a process of its own."""

import json
import subprocess
import sys
from collections import defaultdict


def eyewall(*arguments, program=(sys.executable, "-m", "eyewall_cli"), **options):
    done = subprocess.run([*program, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def by_kind(json_lines):
    results = defaultdict(list)
    for line in json_lines.splitlines():
        ((kind, message),) = json.loads(line).items()
        results[kind].append(message)
    return results
