import io, warnings
from importlib import resources
from dataclasses import replace
import pandas as pd
from sharpe.data.market import MarketData
from sharpe.data.settings import data_settings
from sharpe.data.source import read_source, unpack


def load_market(settings, *, uploads=None, progress=None):
    rate, closes = settings.risk_free, None
    if settings.files:
        name = str(settings.files[0])
        frame = pd.read_csv(
            io.BytesIO(unpack(name, read_source(name, uploads))[0][1]),
            index_col=0,
            parse_dates=True,
        )
        if not (frame < 0).any().any():
            closes, frame = (
                frame,
                frame.ffill(limit_area="inside").pct_change(fill_method=None).iloc[1:],
            )
        reading = (name,)
    else:
        frame = pd.read_csv(
            io.BytesIO((resources.files("sharpe.data") / "sample.csv").read_bytes()),
            index_col=0,
            parse_dates=True,
        )
        own = frame.pop("RF")
        rate = own if rate is None else rate
        reading = ("No input was given, so this is the bundled sample.",)
    if settings.start or settings.end:
        frame = frame.loc[
            settings.start and str(settings.start) : settings.end and str(settings.end)
        ]
    frame = frame[list(settings.assets or frame.columns)].drop(columns=list(settings.exclude))
    return replace(
        MarketData.from_returns(frame, rate, settings.periods_per_year),
        closes=closes,
        reading=reading,
    )


def load_returns(*paths, **settings):
    return load_market(data_settings(files=paths, **settings)).to_frame()
