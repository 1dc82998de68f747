# Agent 0 orders once from agent 1, which ships for each order that it gets.
params = {"idempotent": False}
fresh = {"role": "other", "shipped": 0}
two_way = True

def start(s, index, n, coins):
    if index < 2:
        s.role = ["buyer", "shop"][index]

def interact(u, v, coins):
    if u.role == "buyer" and v.role == "shop":
        u.role = "served"
        v.shipped = 1 if params["idempotent"] else v.shipped + 1

def output(s):
    return s.shipped
