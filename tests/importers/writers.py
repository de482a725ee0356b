"""One random network in every format that import reads, written with no code of the product."""

import csv
import io
import json
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

NAMES = ["NA", "None", "007", "7", "Zürich", "a&b", "x,y", "東京", "1e3", "O'Hare", "<hub>", "true"]
HEADER = ["source", "target", "latency_ms", "capacity_mbps", "availability"]


class Link(NamedTuple):
    source: str
    target: str
    lead_time: float
    capacity: float
    availability: float


def random_links(draw):
    """With parallel links and loops, but never a row that could be another's opposite direction."""
    names = draw.sample(NAMES, draw.randint(2, 8))
    ends = [names[:2], *[sorted(draw.choices(names, k=2), key=names.index) for _ in range(draw.randint(0, 12))]]
    return [
        Link(*pair, draw.randint(0, 999) / 100, draw.choice([0.5, 155.52, 4e5]), draw.choice([0.9, 0.99999, 1]))
        for pair in ends
    ]


def names_of(links):
    return list(dict.fromkeys(name for link in links for name in link[:2]))


def gml(links):
    def text(value):
        return f'"{escape(value)}"' if isinstance(value, str) else value

    nodes = [f"node [ id {text(name)} ]" for name in names_of(links)]
    edges = [f"edge [ {' '.join(f'{k} {text(v)}' for k, v in zip(HEADER, link, strict=True))} ]" for link in links]
    return "\n".join(["graph [", *nodes, *edges, "]"]).encode("ascii", "xmlcharrefreplace")


def graphml(links):
    keys = [f'<key id="d{n}" for="edge" attr.name="{HEADER[n]}" attr.type="double"/>' for n in (2, 3, 4)]
    nodes = [f"<node id={quoteattr(name)}/>" for name in names_of(links)]
    edges = [
        f"<edge source={quoteattr(link.source)} target={quoteattr(link.target)}>"
        + "".join(f'<data key="d{n}">{link[n]}</data>' for n in (2, 3, 4))
        + "</edge>"
        for link in links
    ]
    return "\n".join(
        ["<graphml>", *keys, '<graph edgedefault="undirected">', *nodes, *edges, "</graph></graphml>"]
    ).encode()


def node_link(links):
    edges = [dict(zip(HEADER, link, strict=True)) for link in links]
    return json.dumps({"directed": False, "nodes": [{"id": name} for name in names_of(links)], "edges": edges}).encode()


def sndlib_native(links):
    rows = [f" L{n} ( {link.source} {link.target} ) {link.capacity} 0 0 0 ( )" for n, link in enumerate(links)]
    head = ["?SNDlib native format; type: network; version: 1.0", "NODES ("]
    return "\n".join([*head, *names_of(links), ")", "LINKS (", *rows, ")"]).encode()


def sndlib_xml(links):
    nodes = "".join(f"<node id={quoteattr(name)}/>" for name in names_of(links))
    rows = "".join(
        f'<link id="L{n}"><source>{escape(link.source)}</source><target>{escape(link.target)}</target>'
        f"<preInstalledModule><capacity>{link.capacity}</capacity></preInstalledModule></link>\n"
        for n, link in enumerate(links)
    )
    return (
        f"<network><networkStructure><nodes>{nodes}</nodes><links>{rows}</links></networkStructure></network>".encode()
    )


def tntp(links):
    """Nodes are numbered by their place in NAMES, and a capacity per minute is written per hour."""
    rows = [
        f"{NAMES.index(link.source) + 1} {NAMES.index(link.target) + 1} {link.capacity * 60:.2f} 1 {link.lead_time} ;"
        for link in links
    ]
    return "\n".join([f"<NUMBER OF LINKS> {len(links)}", "<END OF METADATA>", *rows]).encode()


def delimited(links, delimiter=",", decimal=".", encoding="utf-8"):
    file = io.StringIO()
    rows = [[*link[:2], *[str(number).replace(".", decimal) for number in link[2:]]] for link in links]
    csv.writer(file, delimiter=delimiter).writerows([HEADER, *rows])
    return file.getvalue().encode(encoding)


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


WRITERS = {
    "a.gml": gml,
    "a.graphml": graphml,
    "a.json": node_link,
    "sndlib.txt": sndlib_native,
    "sndlib.xml": sndlib_xml,
    "a_net.tntp": tntp,
    "a.csv": delimited,
    "semicolons.csv": lambda links: delimited(links, ";", ",", "utf-8-sig"),
    "unicode.txt": lambda links: delimited(links, "\t", ".", "utf-16"),
    "a.xlsx": lambda links: workbook(Links=[HEADER, *links]),
    "a.parquet": lambda links: parquet(**dict(zip(HEADER, zip(*links, strict=True), strict=True))),
}
