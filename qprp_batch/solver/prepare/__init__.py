"""From a network and a query to a small graph in whole ticks, with a law over levels for each component.

Start with `reduction`.
"""
