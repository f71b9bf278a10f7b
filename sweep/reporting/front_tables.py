"""A front's points as a table."""

import numpy as np
import pyarrow as pa

from sweep.designing.front import landmarks
from sweep.reporting.tables import Table, texts
from sweep.reporting.wording import formatting

_STEP = 0.01  # of resilience, whose price is shown


def landmarks_table(points: pa.Table, count: int) -> Table:
    """About `count` points along the front, with what each step from one to the next buys."""
    every = points.select(["point", "cost", "resilience", "knee"]).to_pandas()
    data = every.iloc[np.array(landmarks(points, count)) - 1].reset_index(drop=True)
    cheapest = every["cost"].iloc[0]
    data["above_cheapest"] = data["cost"] / cheapest - 1 if cheapest else np.nan
    data["price"] = _STEP * data["cost"].diff() / data["resilience"].diff()
    columns = {
        "point": [f"{row.point}{' (knee)' if row.knee else ''}" for row in data.itertuples()],
        "cost": texts(data["cost"], formatting.cost),
        "above the cheapest": texts(data["above_cheapest"], formatting.fine_percent),
        "resilience": texts(data["resilience"], "{:.4f}"),
        f"cost of {_STEP} more": texts(data["price"], formatting.rough),
    }
    caption = (
        f"Even steps along the front. The last column is what each {_STEP} of resilience costs on "
        "the way from the row before."
    )
    return Table("points", caption, columns, data)
