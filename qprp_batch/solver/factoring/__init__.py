"""The main method: split the state space along probable paths until the bounds are close enough.

Start with `rounds`.
"""
