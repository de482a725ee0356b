"""The unreliability and the weak points of some routes. Plain Python, whose work does not grow with the network.

Start with `rule`, then `diagram`.
"""
