"""Places a drawing's numbers and names so that none covers another."""

from collections.abc import Sequence
from typing import NamedTuple

from qprp_batch.model.errors import printable
from qprp_batch.report.layout import Points

Box = tuple[float, float, float, float]  # left, top, right, bottom

LONGEST_LABEL = 18
LETTER_WIDTH, LINE_HEIGHT, PIN_SIZE, NODE_SIZE, GAP = 6.8, 13, 18, 8, 7
DIRECTIONS = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Label(NamedTuple):
    x: int  # of its middle
    y: int
    text: str


def place_labels(
    pins: Sequence[tuple[float, float, bool]],
    names: Sequence[tuple[float, float, str]],
    nodes: Points,
    size: tuple[int, int],
) -> tuple[list[Label], list[Label]]:
    """Every pin, on its point or (with the flag) beside it; then each name for which there is room, in order."""
    taken = [_box(x, y, NODE_SIZE, NODE_SIZE) for x, y in nodes.tolist()]

    def place(choices: Sequence[Box], text: str) -> Label | None:
        for box in choices:
            inside = box[0] >= 0 and box[1] >= 0 and box[2] <= size[0] and box[3] <= size[1]
            if inside and not any(_overlap(box, other) for other in taken):
                taken.append(box)
                return Label(round((box[0] + box[2]) / 2), round((box[1] + box[3]) / 2), text)
        return None

    numbers = []
    for number, (x, y, beside) in enumerate(pins, 1):
        choices = [*([] if beside else [_box(x, y, PIN_SIZE, PIN_SIZE)]), *_around(x, y, PIN_SIZE, PIN_SIZE)]
        numbers.append(place(choices, str(number)) or Label(round(x), round(y), str(number)))
    texts = [(x, y, _short(text)) for x, y, text in names]
    labels = [place(_around(x, y, LETTER_WIDTH * len(text), LINE_HEIGHT), text) for x, y, text in texts]
    return numbers, [label for label in labels if label]


def _short(text: str) -> str:
    text = printable(text[: LONGEST_LABEL + 1])
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def _box(x: float, y: float, width: float, height: float) -> Box:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _around(x: float, y: float, width: float, height: float) -> list[Box]:
    gaps = [GAP * (0.7 if right and down else 1) for right, down in DIRECTIONS]
    return [
        _box(x + right * (width / 2 + gap), y + down * (height / 2 + gap), width, height)
        for (right, down), gap in zip(DIRECTIONS, gaps, strict=True)
    ]


def _overlap(first: Box, second: Box) -> bool:
    return first[0] < second[2] and second[0] < first[2] and first[1] < second[3] and second[1] < first[3]
