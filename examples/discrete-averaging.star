# Discrete averaging: two agents share their loads as evenly as whole numbers allow.
params = {"pile": 64}
fresh = {"load": 0}
two_way = True

def start(s, index, n, coins):
    if index < n // 2:
        s.load = params["pile"]

def interact(u, v, coins):
    total = u.load + v.load
    u.load, v.load = total // 2, total - total // 2

def output(s):
    return s.load

def done(counts):
    return max(counts.keys()) - min(counts.keys()) <= 1
