"""Print the words of `cwr-listen --tcp PORT`. Usage: python tcp_client.py PORT"""

import json
import socket
import sys

with socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as connection:
    for line in connection.makefile(encoding="utf-8"):
        event = json.loads(line)
        if event["type"] == "ready":
            print("speak now", file=sys.stderr)
        elif event["type"] == "word":
            print(event["word"], flush=True)
