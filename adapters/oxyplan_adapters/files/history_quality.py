"""A historian's column of quality."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from oxyplan_adapters.files.numbers import is_number, parse_number
from oxyplan_adapters.files.text import fold

QUALITY_TITLES = {"quality", "validity", "status", "statuscode", "qualität", "质量"}
_BAD_WORDS = ("bad", "uncertain", "questionable", "invalid", "error", "fail")
_OPC_UA_UNCERTAIN = 2**30


class QualityColumn:
    """Codes differ: good is 1 in WinCC's Validity, 128 to 255 in OPC DA, and 0 in OPC UA."""

    def __init__(self, position: int, title: str) -> None:
        self.position = position
        self._is_validity = fold(title) == "validity"
        self._is_opc_da = False

    def bad(self, cells: Sequence[str]) -> NDArray[np.bool_]:
        kinds = set(cells)
        self._is_opc_da |= any(_good_in_opc_da(parse_number(cell)[0]) for cell in kinds)
        verdicts = {cell: self._is_bad(cell) for cell in kinds}
        return np.array([verdicts[cell] for cell in cells])

    def _is_bad(self, cell: str) -> bool:
        if not is_number(cell):
            return fold(cell).startswith(_BAD_WORDS)
        code = parse_number(cell)[0]
        if self._is_validity:
            return code != 1
        return not (_good_in_opc_da(code) if self._is_opc_da else 0 <= code < _OPC_UA_UNCERTAIN)


def _good_in_opc_da(code: float) -> bool:
    return 128 <= code <= 255
