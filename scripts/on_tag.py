"""Run a program whenever a phrase has a tag. The phrase's tags are added to its arguments; no shell sees them.

Usage: cwr-listen --grammar G.jsgf --format jsonl | python on_tag.py TAG PROGRAM [ARGUMENT...]
"""

import json
import subprocess
import sys

tag, *program = sys.argv[1:]
for line in sys.stdin.buffer:
    event = json.loads(line)
    if event["type"] == "phrase" and tag in event["tags"]:
        subprocess.run([*program, *event["tags"]], stdin=subprocess.DEVNULL, check=False)
