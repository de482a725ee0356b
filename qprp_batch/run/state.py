"""How far an unfinished run has come, read without disturbing it."""

from typing import NamedTuple

from qprp_batch.batches.answer_store import Parts
from qprp_batch.model import InputError
from qprp_batch.run.folder import PARTS, PLAN, read_record
from qprp_batch.run.lock import Holder, holder_of
from qprp_batch.run.manifest import MANIFEST, Manifest, Plan
from qprp_batch.storage.location import Location, redact


class Unfinished(NamedTuple):
    plan: Plan | None  # None while the first submit is still generating the tables
    answered: int
    holder: Holder | None


def unfinished(root: Location) -> Unfinished | None:
    """None unless a run has begun in `root` and has not finished."""
    try:
        plan, holder = read_record(root / PLAN, Plan), holder_of(root) if root.is_dir() else None
        answered = Parts(root / PARTS, plan.rows["queries"]).load(verify_pieces=False).count if plan else 0
        # Asked last, since a run that finishes meanwhile takes its parts with it.
        if read_record(root / MANIFEST, Manifest) or not (plan or holder):
            return None
    except OSError as error:
        raise InputError(f"{root} cannot be read ({redact(str(error))}); name the output folder of a submit") from None
    return Unfinished(plan, answered, holder)
