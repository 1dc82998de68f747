# Agent 0 writes a new version at each of its turns, and the others copy from it.
params = {"compare": False}
fresh = {"primary": False, "version": 0, "newest": 0}

def start(s, index, n, coins):
    s.primary = index == 0

def interact(u, v, coins):
    if u.primary:
        u.version += 1
    elif v.primary and (v.version > u.version or not params["compare"]):
        u.version = v.version
    u.newest = max(u.newest, u.version)

def output(s):
    return s.version
