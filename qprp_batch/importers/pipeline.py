"""An import from end to end, short of writing."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qprp_batch.formats.text import check_encoding
from qprp_batch.importers.building.demands import read_demands
from qprp_batch.importers.building.directions import settle_directions
from qprp_batch.importers.building.draft import Draft
from qprp_batch.importers.building.networks import draft_networks
from qprp_batch.importers.building.nodes import read_nodes
from qprp_batch.importers.completing.assumptions import fill_gaps
from qprp_batch.importers.completing.flags import figures
from qprp_batch.importers.completing.naming import name_arcs, name_queries
from qprp_batch.importers.completing.plausibility import remark_on_shape
from qprp_batch.importers.completing.queries import check_choice, choose_queries, complete_queries
from qprp_batch.importers.log import Log
from qprp_batch.importers.measures.units import TIME_UNITS
from qprp_batch.importers.readers.any_source import read_sources
from qprp_batch.importers.readers.source import refusal
from qprp_batch.importers.readers.table import read_table
from qprp_batch.importers.recognition.recogniser import Recogniser
from qprp_batch.importers.settings import Settings
from qprp_batch.model import Arc, InvalidDataError, Network, Node
from qprp_batch.model.errors import printable, quote
from qprp_batch.storage.location import Location
from qprp_batch.tables.islands import islands


class Imported(NamedTuple):
    """Complete and checked networks with their queries, and what there is to say about them."""

    networks: list[Draft]
    log: Log

    @property
    def assumptions(self) -> Counter[str]:
        """The number of arcs that rest on each assumption."""
        return Counter(basis for draft in self.networks for arc in draft.arcs for basis in arc.assumed)

    @property
    def units(self) -> list[str]:
        """One sentence for each pair of units in use."""
        names: dict[tuple[str, str], list[str]] = {}
        for draft in self.networks:
            names.setdefault((draft.units.time, draft.units.data), []).append(draft.network_id)
        sentences = []
        for (time, data), networks in names.items():
            familiar = " (which is Mbit/s)" * ((time, data) in (("us", "bit"), ("ms", "kbit")))
            some = ", ".join(map(quote, networks[:3])) + f" and {len(networks) - 3} more" * (len(networks) > 3)
            whose = f" of {some}" * (len(names) > 1)
            sentences.append(
                f"Units{whose}: time in {time}, demand in {data}, capacity in {data} per {time}{familiar}."
            )
        return sentences


def import_files(files: Sequence[str], settings: Settings) -> Imported:
    """Raises `InputError` for any file or setting that cannot be used."""
    check_choice(settings.queries)
    figures(settings, TIME_UNITS["ms"])  # a bad flag is refused before any file is read
    if settings.encoding is not None:
        check_encoding(settings.encoding)
    log = Log()
    drafts = _read(files, Recogniser(settings, log), log)
    for draft in drafts:
        given = figures(settings, draft.units)
        settle_directions(draft, settings.direction, log)
        fill_gaps(draft, settings, given)
        name_arcs(draft)
        network = _checked(draft)
        parts = islands(
            network.node_index, [(arc.from_node, arc.to_node) for arc in network.arcs if arc.capacities[-1]]
        )
        remark_on_shape(draft, parts, log)
        choose_queries(draft, parts, settings, log)
        complete_queries(draft, network, settings, given, log)
        name_queries(draft)
    if not any(draft.queries for draft in drafts):
        problem = "no link with some capacity joins two different nodes"
        raise refusal(printable(", ".join(files[:3])), problem, "check the columns of the ends and the capacity")
    if settings.demands and all(query.target is None for draft in drafts for query in draft.queries):
        log.query_notes["No query has a target, so none can be missed. --target gives all the same one."] = None
    return Imported(drafts, log)


def _read(files: Sequence[str], recogniser: Recogniser, log: Log) -> list[Draft]:
    settings = recogniser.settings
    extra_nodes = {}
    if settings.nodes:
        extra_nodes = read_nodes(
            read_table(Location(settings.nodes), recogniser.request("nodes"), log), recogniser, log
        )
    drafts: dict[str, Draft] = {}
    for name, source in read_sources(files, recogniser.request("links"), log):
        for warning in source.warnings:
            log.warn(f"{source.arcs.origin}: {warning}")
        if extra_nodes and source.nodes:
            raise refusal(source.arcs.origin, "it lists its own nodes", "use --nodes with edge tables only")
        found = draft_networks(source, settings.name or name, recogniser, extra_nodes, log)
        if source.demands and not settings.demands:
            read_demands(recogniser.columns("demands", source.demands), found, log)
        for draft in found:
            if (other := drafts.setdefault(draft.network_id, draft)) is not draft:
                problem = f"network {quote(draft.network_id)} is in {other.source.arcs.origin} too"
                raise refusal(source.arcs.origin, problem, "rename one, or import their folder as one table")
    if settings.demands:
        demands = read_table(Location(settings.demands), recogniser.request("demands"), log)
        read_demands(recogniser.columns("demands", demands), list(drafts.values()), log)
    recogniser.check_all_used()
    return list(drafts.values())


def _checked(draft: Draft) -> Network:
    """The draft as the solver will see it, so that a job which import writes has no invalid query."""
    arcs = [Arc(*[getattr(arc, field) for field in Arc._fields]) for arc in draft.arcs]
    nodes = [Node(*[getattr(node, field) for field in Node._fields]) for node in draft.nodes.values()]
    try:
        return Network(arcs, nodes, draft.risk_groups.values())
    except InvalidDataError as error:
        fault = error.faults[0]
        place = draft.arcs[fault.row - 1].place if fault.table == "arcs" and fault.row else draft.source.arcs.origin
        raise refusal(f"{place}, {fault.column}", fault.problem, fault.remedy) from None
