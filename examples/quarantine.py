# A scheduler in Python that slows an epidemic: it mostly pairs agents that are in the same state.
#
# With watch=output, popemu says before each request which agents have changed.
import json
import random
import sys

infected = {}
for line in sys.stdin:
    message = json.loads(line)
    if message["type"] == "start":
        random.seed(message["seed"])
    elif message["type"] == "states":
        for slot, state in message["changed"]:
            infected[slot] = state["output"] > 0
    elif message["type"] == "pairs":
        everyone = range(message["agents"])
        alike = {flag: [i for i in everyone if infected[i] == flag] for flag in (False, True)}
        for _ in range(message["count"]):
            group = alike[infected[random.choice(everyone)]]
            if len(group) < 2 or random.random() < 0.1:
                group = everyone
            print(*random.sample(group, 2))
        sys.stdout.flush()
