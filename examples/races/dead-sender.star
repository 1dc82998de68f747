# Agent 0 is the primary, and agent 1 a backup that drops its copy once it sees that the primary has one.
params = {"confirm": False}
fresh = {"primary": False, "copy": False, "sole": False}
two_way = params["confirm"]

def start(s, index, n, coins):
    s.primary, s.copy = index == 0, index < 2

def interact(u, v, coins):
    if u.copy and v.primary:
        u.copy = False
        if two_way:
            v.sole = True

def output(s):
    return 1 if s.copy else 0
