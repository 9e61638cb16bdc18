"""An entity's regime draws as a row of intermediate.regime_draws: some tens of kilobytes."""

import zlib
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray


@dataclass(frozen=True)
class PackedDraws:
    first_date: date
    weeks: int
    weeks_ahead: int
    bits: bytes

    @classmethod
    def of(cls, draws: NDArray[np.bool_], first_date: date, weeks: int) -> "PackedDraws":
        return cls(first_date, weeks, draws.shape[1] - weeks, zlib.compress(np.packbits(draws, axis=1).tobytes()))

    def row(self) -> pl.DataFrame:
        return pl.DataFrame([self])

    def unpack(self) -> NDArray[np.bool_]:
        """Draws by weeks, the forecast weeks included."""
        length = self.weeks + self.weeks_ahead
        rows = np.frombuffer(zlib.decompress(self.bits), np.uint8).reshape(-1, -(-length // 8))
        return np.unpackbits(rows, axis=1, count=length).view(np.bool_)


def by_entity(rows: pl.DataFrame) -> dict[str, PackedDraws]:
    return {row.pop("entity"): PackedDraws(**row) for row in rows.to_dicts()}
