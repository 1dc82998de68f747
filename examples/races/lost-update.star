# The initiator takes half of what the responder has more.
fresh = {"load": 0}
two_way = True

def start(s, index, n, coins):
    s.load = 8 * index

def interact(u, v, coins):
    if v.load > u.load:
        total = u.load + v.load
        u.load, v.load = total // 2, total - total // 2

def output(s):
    return s.load
