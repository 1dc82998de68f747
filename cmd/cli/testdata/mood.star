# Three fields of three types, with coins, a start and arbitrary states.
params = {"level": -0.5}
fresh = {"level": params["level"], "mood": "glad", "tired": False}

def start(s, index, n, coins):
    s.level = index / n

def interact(u, v, coins):
    u.level = (u.level + v.level) / 2
    u.tired = coins.int(3) == 0
    if v.mood == "sad" and coins.flip():
        u.mood = "sad"

def arbitrary(s, limit, coins):
    s.level, s.tired = coins.float(), True

def output(s):
    return s.level
