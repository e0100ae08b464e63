"""A table with its main header row, as the readers of each layout see it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sharpe.arrays import Indices
from sharpe.data.journal import Journal
from sharpe.data.layouts.cells import Cells
from sharpe.data.layouts.headers import Heading
from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.grid import Grid
from sharpe.data.series.frequency import Days
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError


@dataclass(frozen=True)
class HeadedTable:
    table: Table
    headers: list[str]
    cells: Cells
    settings: DataSettings
    journal: Journal

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def source(self) -> str:
        return self.table.grid.source

    def dated_rows(self, date: int | None, values: Sequence[int]) -> tuple[Indices, Days | None]:
        rows = self.table.rows
        if date is None:
            return rows, None
        column = self.table.dates[date]
        if len(undated := rows[~column.dated[rows]]):
            cells = Cells(self.table, self.settings)  # these columns are only probed, not read
            stray = ~np.isnan(cells.numbers(undated, [Heading(c, "") for c in values]))
            if stray.any():
                place = self.grid.place(undated[stray.any(axis=1).argmax()])
                raise InputError(f"{place}: {self.label(date)} holds no date. Correct the row.")
        rows = rows[column.dated[rows]]
        days, remarks = column.read(rows, self.settings.date_order, self.grid.place)
        for remark in remarks:
            self.journal.say(f"{remark}.", self.source)
        return rows, days

    def label(self, column: int) -> str:
        return repr(self.headers[column]) if self.headers[column] else f"column {column + 1}"
