# A delivery scheduler in Python that holds every answer back for as long as anything else can happen.
import json
import random
import sys

for line in sys.stdin:
    question = json.loads(line)
    if question["type"] == "start":
        random.seed(question["seed"])
    elif question["type"] == "step":
        choices = question["choices"]
        if len(question["messages"]) >= 4:  # enough is under way
            choices = [c for c in choices if c != "begin"]
        others = [c for c in choices if "answer" not in c]
        print(random.choice(others or choices), flush=True)
