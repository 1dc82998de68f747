# The responder hands its token to the initiator.
fresh = {"token": 0}
two_way = True

def start(s, index, n, coins):
    s.token = 1 if index == 0 else 0

def interact(u, v, coins):
    u.token, v.token = u.token + v.token, 0

def output(s):
    return s.token
