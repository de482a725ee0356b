"""The paper's node-child search in plain Python, as a yardstick. It expects whole numbers and undirected arcs."""

from qprp_batch import Network, Query


def list_solutions(network: Network, query: Query) -> list[tuple[tuple[int, ...], int]]:
    """Each solution's nodes, with the capacity that it needs."""
    children: list[list[tuple[int, int, int, int]]] = [[] for _ in network.nodes]
    for arc in network.arcs:
        tail, head = network.node_index[arc.from_node], network.node_index[arc.to_node]
        figures = int(arc.lead_time), int(arc.cost), int(arc.capacities[-1])
        children[tail].append((head, *figures))
        children[head].append((tail, *figures))
    source, sink = network.node_index[query.source], network.node_index[query.sink]
    demand, time_limit, cost_limit = int(query.demand), int(query.time_limit), int(query.budget // query.demand)
    path, on_path, found = [source], [node == source for node in range(len(children))], []

    def extend(node: int, lead: int, cost: int, capacity: int) -> None:
        for child, arc_lead, arc_cost, arc_capacity in children[node]:
            if on_path[child]:
                continue
            time_left, narrowest = time_limit - lead - arc_lead, capacity if capacity < arc_capacity else arc_capacity
            if time_left * narrowest < demand or cost + arc_cost > cost_limit:
                continue
            if child == sink:
                found.append(((*path, sink), -(-demand // time_left)))
                continue
            path.append(child)
            on_path[child] = True
            extend(child, lead + arc_lead, cost + arc_cost, narrowest)
            on_path[path.pop()] = False

    extend(source, 0, 0, 10**9)
    return found
