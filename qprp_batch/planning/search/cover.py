"""The cheapest set of upgrades that has one from each cut, by HiGHS. No probability enters it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from qprp_batch.planning.search.bits import members, set_of, union

# HiGHS works in floats, to about 1e-6. It is given whole steps of at least 2**-10, so its error stays far below one.
MOST_STEPS = 2**30
LARGEST_COST = 2**20
ERROR_IN_STEPS = 0.25

Row = tuple[dict[int, float], float]  # the coefficient of each column, and the least that their sum may be


class Question(NamedTuple):
    prices: Mapping[int, int]
    cuts: Sequence[Sequence[int]]  # for each service
    served: int  # how many services must have all their cuts hit
    ceiling: int  # the price of a known answer, above 0
    excluded: Sequence[int]  # sets that cost at least the ceiling


class Cover(NamedTuple):
    bought: int | None  # None if none was found in time, or all are excluded
    lower: int  # no cover costs less; at most the ceiling
    finished: bool


def cheapest_cover(question: Question, seconds: float, gap: float) -> Cover:
    """Within the relative `gap` of the cheapest. Prices are only ever rounded down, so `lower` is a proof."""
    if sum(not cuts for cuts in question.cuts) >= question.served:
        return Cover(0, 0, True)
    upgrades = members(union([*itertools.chain(*question.cuts), *question.excluded]))
    prices = [min(question.prices[upgrade], question.ceiling) for upgrade in upgrades]
    step = max(math.gcd(*prices), -(-question.ceiling // MOST_STEPS))
    scale = 2.0 ** -((question.ceiling // step) // LARGEST_COST).bit_length()
    costs = [price // step * scale for price in prices] + [0.0] * len(question.cuts)
    highs = _program(costs, _rows(question, upgrades))
    for name, value in {"time_limit": seconds, "mip_rel_gap": gap, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.run()
    status, bound, solution = highs.getModelStatus(), highs.getInfo().mip_dual_bound, highs.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible and question.excluded:
        return Cover(None, question.ceiling, True)
    finished = status == highspy.HighsModelStatus.kOptimal
    sound = math.isfinite(bound) and (finished or status == highspy.HighsModelStatus.kTimeLimit)
    lower = step * max(0, math.ceil(bound / scale - ERROR_IN_STEPS)) if sound else 0
    bought = set_of(upgrade for upgrade, value in zip(upgrades, solution.col_value, strict=False) if value > 0.5)
    return Cover(bought if solution.value_valid else None, min(lower, question.ceiling), finished)


def _rows(question: Question, upgrades: Sequence[int]) -> list[Row]:
    """There is a column for each upgrade, which is 1 if it is bought, and then one for each service that is served."""
    column = {upgrade: index for index, upgrade in enumerate(upgrades)}
    services = range(len(upgrades), len(upgrades) + len(question.cuts))
    rows: list[Row] = [(dict.fromkeys(services, 1.0), question.served)]
    for service, cuts in zip(services, question.cuts, strict=True):
        rows += [({column[upgrade]: 1.0 for upgrade in members(cut)} | {service: -1.0}, 0) for cut in cuts]
    for bought in question.excluded:
        rows.append(({column[upgrade]: -1.0 for upgrade in members(bought)}, 1 - bought.bit_count()))
    return rows


def _program(costs: Sequence[float], rows: Sequence[Row]) -> highspy.Highs:
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(costs), len(rows)
    program.col_cost_, program.col_lower_, program.col_upper_ = np.array(costs), [0.0] * len(costs), [1.0] * len(costs)
    program.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    program.row_lower_, program.row_upper_ = [least for _, least in rows], [highspy.kHighsInf] * len(rows)
    matrix = program.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = list(itertools.accumulate((len(terms) for terms, _ in rows), initial=0))
    matrix.index_ = [column for terms, _ in rows for column in terms]
    matrix.value_ = [value for terms, _ in rows for value in terms.values()]
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.passModel(program)
    return highs
