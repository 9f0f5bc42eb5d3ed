"""Scores as tables of text, for the terminal and the report alike."""

from collections.abc import Iterable

from mirror.study.reports.page import Table, figure, percent
from mirror.study.scoring.scores import BeatScore, RateScore


def rate_table(subject: str, scores: Iterable[tuple[str, RateScore]]) -> Table:
    header = (
        subject,
        "Pieces",
        "Coverage",
        "MAE",
        "Wrong",
        "RMSE",
        "Within 3.5",
        "SNR, dB",
        "Bias",
        "Limits",
    )
    return Table(header, [(label, *_rate_cells(score)) for label, score in scores])


def _rate_cells(score: RateScore) -> tuple[str, ...]:
    limits = f"{figure(score.lower_limit_bpm)} to {figure(score.upper_limit_bpm)}"
    return (
        str(score.pieces),
        percent(score.coverage),
        figure(score.mae_bpm, 2),
        percent(score.wrong),
        figure(score.rmse_bpm, 2),
        percent(score.within_3_5_bpm),
        figure(score.snr_db),
        figure(score.bias_bpm, 2),
        "-" if score.lower_limit_bpm is None else limits,
    )


def beat_tables(score: BeatScore) -> list[Table]:
    values = {
        "RMSSD, ms": score.rmssd_ms,
        "SDNN, ms": score.sdnn_ms,
        "Breaths a minute": score.breathing_per_min,
    }
    tables = [
        Table(
            ("60 s pieces of auto", "Pieces", "Coverage", "MAE", "Bias"),
            [
                (
                    name,
                    str(value.pieces),
                    percent(value.coverage),
                    figure(value.mae, 2),
                    figure(value.bias, 2),
                )
                for name, value in values.items()
                if value.pieces
            ],
        ),
        Table(
            ("Reference's rhythm", "Called regular", "Called irregular", "Withheld"),
            [
                (state, *map(str, counts.values()))
                for state, counts in score.rhythm.items()
                if any(counts.values())
            ],
        ),
    ]
    return [table for table in tables if table.rows]
