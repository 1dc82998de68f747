# The agents agree on the lowest quota that any of them was given. A newcomer has none yet, which it writes as 0.
params = {"skip_unset": False}
fresh = {"quota": 0, "starved": False}

def start(s, index, n, coins):
    s.quota = 10 + index

def interact(u, v, coins):
    if u.quota == 0:
        u.quota = v.quota
    elif v.quota > 0 or not params["skip_unset"]:
        u.quota = min(u.quota, v.quota)
        u.starved = u.quota == 0

def output(s):
    return s.quota
