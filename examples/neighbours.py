# A scheduler in Python: an agent meets one of the ten that follow it.
#
# popemu writes JSON lines to standard input, and reads pairs from standard output.
import json
import random
import sys

for line in sys.stdin:
    message = json.loads(line)
    if message["type"] == "start":
        random.seed(message["seed"])
    elif message["type"] == "pairs":
        n = message["agents"]
        for _ in range(message["count"]):
            i = random.randrange(n)
            print(i, (i + random.randint(1, min(10, n - 1))) % n)
        sys.stdout.flush()
