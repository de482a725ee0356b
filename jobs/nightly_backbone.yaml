# A nightly audit of three backbones with routers that fail, shared ducts and a target for every service.
# Some targets are missed on purpose, so the run exits with code 3.
name: synthetic-backbone
notes:
  - The inventory is synthetic. Its cities are real and all of its figures are invented.
  - A link is whole, cut, or short of one 100 Gbit/s channel.
units: {time: ms, capacity: Gbit/s, demand: Mbit}  # they agree: a Gbit/s is a Mbit per ms
input:
  arcs: nightly_backbone/arcs.csv                # links, with their repair times
  queries: nightly_backbone/queries.csv          # services: a rate or a demand; the video ones have routes chosen
  nodes: nightly_backbone/nodes.csv
  risk_groups: nightly_backbone/ducts.csv
  routes: nightly_backbone/routes.csv            # the waves are pinned to a working route and a backup
  maintenance: nightly_backbone/maintenance.csv  # dated far ahead, since past windows are skipped
  time_zone: Europe/Amsterdam
output: runs/synthetic-backbone/{date}
solver:
  tolerance: 1.0e-4
audit:
  importance: 5     # weak points listed for each service
  baseline: latest  # reuse what has not changed since the last night, and list what has
