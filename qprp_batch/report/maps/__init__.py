"""A network as an SVG drawing, with some components marked.

Start with `drawing`.
"""
