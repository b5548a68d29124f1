"""The settings and the stock that the results rest on."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from assets.report.page import Listing
from assets.report.railway import Railway
from assets.report.wording import Wording, decimal, whole


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as dotted keys. Those that are not set are left out."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for number, entry in enumerate(value, 1):
                yield from flattened(entry, f"{prefix}{key}[{number}].")
        elif value not in (None, [], ""):
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def settings_listing(say: Wording, every: Mapping[str, Any], own: Mapping[str, Any]) -> Listing:
    """`every` holds all keys, and `own` those that differ from their defaults."""
    given = dict(flattened(own))
    rows = sorted(flattened(every), key=lambda row: row[0] not in given)
    return Listing(
        "settings",
        say("Every setting used", "所有設定值"),
        "",
        (say("Key", "設定"), say("Value", "值"), say("From", "來源")),
        [(key, value, say("set", "自訂") if key in given else say("default", "預設")) for key, value in rows],
        text_columns=(0, 1, 2),
        is_folded=True,
    )


def stock_listing(railway: Railway, trains: pl.DataFrame) -> Listing:
    say = railway.say
    types = (
        trains.filter(task="passenger")
        .group_by(railway.type_name())
        .agg(
            a_day=pl.len() / trains["service_date"].n_unique(),
            seats=pl.median("seats"),
            standing=pl.median("standing"),
            is_reserved=pl.col("is_reserved").any(),
            is_assumed=pl.col("seats_assumed").any(),
        )
    )
    return Listing(
        "stock",
        say("Trains and their seats", "車種與座位數"),
        say(
            "Standing places are always an assumption. Put the real figures in network/train_types.csv.",
            "立位數一律為假設值。實際數字可填入 network/train_types.csv。",
        ),
        (
            say("Type", "車種"),
            say("Booking", "訂位"),
            say("Trains a day", "每日班次"),
            say("Seats", "座位"),
            say("Standing", "立位"),
            say("Seats are", "座位數來源"),
        ),
        [
            (
                name,
                say("Reserved", "對號") if is_reserved else say("Unreserved", "非對號"),
                whole(a_day) if a_day >= 1 else decimal(a_day),
                whole(seats),
                whole(standing),
                say("assumed", "假設") if is_assumed else say("known", "已知"),
            )
            for name, a_day, seats, standing, is_reserved, is_assumed in types.sort(
                "a_day", "train_type", descending=True
            ).rows()
        ],
        text_columns=(0, 1),
    )
