"""A run's scores in words, for the terminal and the report."""

from ._scores import Scores


def headlines(scores: Scores) -> dict[str, str]:
    """Return each figure's label and its text."""
    ticks = f"{scores.tick_us_mean} us, at most {scores.tick_us_max}; {scores.ticks_missed} missed"
    return {
        "Energy harvested": shown(scores.energy_pct, "{:.2f} %"),
        "Time to the peak": shown(scores.time_to_peak_s, "{:.2f} s", "not reached"),
        "Final power": f"{scores.final_w:.1f} of {scores.available_w:.1f} W",
        "Inductor peak": f"{scores.inductor_peak_a:.1f} A",
        "Ratings": "EXCEEDED" if scores.over_rating else "held",
        "Frames lost": f"{scores.frames_lost} of {scores.frames + scores.frames_lost}",
    } | ({} if scores.tick_us_mean is None else {"Tick": ticks})


def shown(value: float | None, form: str, absent: str = "n/a") -> str:
    """Format a figure that may have no value."""
    return absent if value is None else form.format(value)
