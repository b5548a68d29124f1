"""How well the passenger model reproduces real loads."""

from __future__ import annotations

import altair as alt
import polars as pl

from assets.report import charts
from assets.report.page import Figure, Listing
from assets.report.railway import Railway
from assets.report.wording import Wording, decimal, percent, whole

_MOST_DOTS = 2500
_WITHIN = 0.1
_SOLD_OUT_SHOWN = 10


def _methods(say: Wording) -> dict[str, str]:
    return {
        "logit": say("Logit model", "羅吉特模式"),
        "ranked": say("Ranked model", "排序模式"),
        "seat_split": say("Baseline: by seats", "基準：依座位分配"),
    }


def _day_kind(say: Wording) -> pl.Expr:
    return (
        pl.when("is_fitted").then(pl.lit(say("Fitted days", "校估日"))).otherwise(pl.lit(say("Other days", "驗證日")))
    )


def fit_table(say: Wording, fit: pl.DataFrame) -> Listing:
    scores = fit.group_by("method", kind=_day_kind(say)).agg(
        days=pl.len(),
        trains=pl.sum("trains"),
        error=(pl.col("load_error") * pl.col("legs")).sum() / pl.sum("legs"),
        within=(pl.col("trains_within") * pl.col("trains")).sum() / pl.sum("trains"),
    )
    return Listing(
        "fit",
        say("Fit to real loads", "與實際載客量的吻合度"),
        say(
            "The error is the mean gap between simulated and real load factor over all legs; lower is better. "
            "Judge the "
            "model on days that it was not fitted to, against the baseline that shares each hour's trips among that "
            "hour's trains by their seats.",
            "誤差為各停站區間模擬與實際承載率之差的平均絕對值，越低越好。請以未參與校估的驗證日來評斷，"
            "並與「將各時段旅次依座位數分配給該時段列車」的基準比較。",
        ),
        (
            say("Scored on", "評估對象"),
            say("Method", "方法"),
            say("Days", "日數"),
            say("Trains", "列車數"),
            say("Load-factor error", "承載率誤差"),
            say("Trains within ±0.1", "誤差在 ±0.1 內的列車"),
        ),
        [
            (kind, _methods(say)[method], whole(days), whole(trains), decimal(error, 3), percent(within))
            for method, kind, days, trains, error, within in scores.sort("kind", "method").rows()
        ],
        text_columns=(0, 1),
        labels=("simulated",),
    )


def fit_scatter(say: Wording, legs: pl.DataFrame) -> Figure | None:
    """`legs` has `service_date`, `train_no`, `is_fitted`, `seats`, `passengers` and `real` passengers."""
    if legs.is_empty():
        return None
    trains = legs.group_by("service_date", "train_no", series=_day_kind(say)).agg(
        real=(pl.col("real") / pl.col("seats")).mean().round(3),
        simulated=(pl.col("passengers") / pl.col("seats")).mean().round(3),
    )
    dots = trains.sort("service_date", "train_no").gather_every(1 + trains.height // _MOST_DOTS)
    dots = dots.select("series", "real", "simulated", label=pl.format("{} · {}", "train_no", "service_date"))
    top = max(1.0, dots.select(pl.max_horizontal("real", "simulated").max()).item())
    real, simulated = say("Real load factor", "實際承載率"), say("Simulated load factor", "模擬承載率")
    scale, axis = alt.Scale(domain=[0, top], nice=False), alt.Axis(format="%")
    x = alt.X("real:Q", title=real, scale=scale, axis=axis)
    diagonal = pl.DataFrame({"real": [0, top]}, strict=False).with_columns(
        simulated="real", low=pl.col("real") - _WITHIN, high=pl.col("real") + _WITHIN
    )
    y = alt.Y("simulated:Q", title=simulated, scale=scale, axis=axis)
    band = charts.rows("diagonal").mark_area(color="#e9edf2", clip=True)
    colours = dict(zip(sorted(set(dots["series"])), (charts.BLUE, charts.ORANGE), strict=False))
    chart = alt.layer(
        band.encode(x, alt.Y("low:Q", title=simulated, scale=scale, axis=axis), y2="high:Q"),
        charts.rows("diagonal").mark_line(color=charts.MUTED, strokeWidth=1).encode(x, y),
        charts.rows()
        .mark_circle(size=22, opacity=0.6)
        .encode(
            x,
            y,
            color=charts.colour(colours),
            tooltip=[
                alt.Tooltip("label:N"),
                alt.Tooltip("real:Q", title=real, format=".0%"),
                alt.Tooltip("simulated:Q", title=simulated, format=".0%"),
            ],
        ),
    )
    return Figure(
        "fit-trains",
        say("Simulated against real load", "模擬與實際承載率"),
        say(
            "One dot is one train on one day. A perfect model puts every dot on the line; the grey band is ±0.1.",
            "每一點是某日的一班列車。模式完全準確時所有點都在對角線上，灰色帶為 ±0.1。",
        ),
        charts.finished(chart.properties(height=280)),
        {"rows": dots, "diagonal": diagonal},
        labels=("simulated",),
        is_half=True,
    )


def convergence(say: Wording, trace: pl.DataFrame) -> Figure | None:
    if trace.is_empty():
        return None
    kinds = {name: say("All days", "所有日型") if name == "all" else say.day_type(name) for name in trace["day_type"]}
    series = pl.format("{} · {}", pl.col("model").replace(_methods(say)), pl.col("day_type").replace(kinds))
    points = trace.select("step", "load_error", series=series)
    palette = (charts.BLUE, charts.ORANGE, charts.TEAL, charts.PURPLE, charts.GREY) * 2
    step, error = say("Step of the search", "搜尋步數"), say("Load-factor error", "承載率誤差")
    is_long = points["step"].gt(200).any()
    chart = (
        charts.rows()
        .mark_line(interpolate="step-after", point=alt.OverlayMarkDef(size=16))
        .encode(
            x=alt.X(
                "step:Q",
                title=step,
                scale=alt.Scale(type="sqrt" if is_long else "linear"),
                axis=alt.Axis(tickMinStep=1),
            ),
            y=alt.Y("load_error:Q", title=error),
            color=charts.colour(dict(zip(sorted(set(points["series"])), palette, strict=False)), columns=2),
            tooltip=[
                alt.Tooltip("series:N"),
                alt.Tooltip("step:Q", title=step),
                alt.Tooltip("load_error:Q", title=error, format=".4f"),
            ],
        )
    )
    return Figure(
        "convergence",
        say("Convergence of the calibration", "校估收斂過程"),
        say(
            "The least error so far on the fitted days. A line that has gone flat has converged; one still falling at "
            "its end would gain from a longer time limit.",
            "校估日至該步為止的最小誤差。曲線轉為水平表示已收斂；若到最後仍在下降，延長時間上限可再改善。",
        ),
        charts.finished(chart.properties(height=280)),
        {"rows": points},
        is_half=True,
    )


def sold_out_trains(railway: Railway, hidden: pl.DataFrame) -> Listing:
    say = railway.say
    worst = hidden.sort("hidden_trips", "train_no", descending=True).head(_SOLD_OUT_SHOWN)
    return Listing(
        "sold-out",
        say("Demand that tickets hide", "票證看不到的需求"),
        say(
            "Trains that sold out on a real day, at their tightest leg. Tickets do not record who was turned away, so "
            "the last column is the model's estimate.",
            "實際售罄的列車及其最吃緊的區間。票證不會記錄買不到票的人，因此最後一欄為模式推估值。",
        ),
        (
            say("Day", "日期"),
            say("Train", "車次"),
            say("Leg", "區間"),
            say("Seats", "座位"),
            say("Tickets", "售出"),
            say("Also wanted it", "另有需求"),
        ),
        [
            (str(day), train_no, leg, *map(whole, counts))
            for day, train_no, leg, *counts in worst.select(
                "service_date", "train_no", railway.pair(), "seats", "passengers", "hidden_trips"
            ).rows()
        ],
        text_columns=(0, 1, 2),
        labels=("estimated",),
    )
