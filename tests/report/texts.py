"""Ids that a page or a spreadsheet would take for more than text."""

MARKUP = """</script></title></svg>"'><i id=stray>{{ 7 * 7 }}</i>"""
FORMULA = "=1+1;=2+2"
