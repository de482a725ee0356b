"""One reader for each file format. Each gives sheets of text, so all formats share one interpretation.

Start with `any_source`.
"""
