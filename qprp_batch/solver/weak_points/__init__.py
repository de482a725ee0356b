"""What makes a query fail: each component's share, single points of failure, and the likeliest failure sets.

Start with `importance`.
"""
