"""A run's report.html, read with Python's own HTML parser."""

from html.parser import HTMLParser


class Parsed(HTMLParser):
    def __init__(self, run):
        super().__init__()
        self.elements, self.pieces = [], []
        self.feed(run.path("report.html").read_bytes().decode())
        self.text = " ".join(" ".join(self.pieces).split())
        self.sections = [attributes["id"] for tag, attributes in self.elements if tag == "section"]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)
