"""The keys and types of the first release's JSON, and a check that lets further keys through."""

from datetime import datetime

NUMBER, TIME = "a number", "ISO 8601 with an offset"


def check(value, shape, where="$"):
    """A shape is a dict of shapes, a list of one, a type, a value, or a tuple of a shape and None."""
    if isinstance(shape, tuple):
        if value is not None:
            check(value, shape[0], where)
    elif isinstance(shape, dict):
        assert isinstance(value, dict), f"{where} is {value!r}"
        for key, inner in shape.items():
            assert key in value, f"{where}.{key} is gone"
            check(value[key], inner, f"{where}.{key}")
    elif isinstance(shape, list):
        assert isinstance(value, list), f"{where} is {value!r}"
        for item in value:
            check(item, shape[0], f"{where}[]")
    elif shape == TIME:
        assert datetime.fromisoformat(value).tzinfo, f"{where} is {value!r}"
    elif shape == NUMBER or isinstance(shape, type):
        assert type(value) in ((int, float) if shape == NUMBER else (shape,)), f"{where} is {value!r}"
    else:
        assert value == shape, f"{where} is {value!r}"


def each(keys, shape):
    return dict.fromkeys(keys.split(), shape)


HRV = {
    **each("rmssd_ms sdnn_ms pnn50_percent sd1_ms sd2_ms", NUMBER),
    **each("rmssd_uncertainty_ms sdnn_uncertainty_ms timing_noise_ms", NUMBER),
    **each("lf_ms2 hf_ms2 lf_hf vlf_ms2", (NUMBER, None)),
}
PULSE_SHAPE = {
    **each("ap1 tpt_ms tp1_ms", NUMBER),
    **each("ap2 tp2_ms iwt_ms", (NUMBER, None)),
    "shifts_ms": dict,
}
MEASUREMENT = {
    **each("input status", str),
    **each("reason message rhythm", (str, None)),
    **each("heart_rate_bpm confidence duration_s accepted_s breathing_rate_per_min", (NUMBER, None)),
    "warnings": [str],
    "series": [{"t_s": NUMBER, "heart_rate_bpm": (NUMBER, None)}],
    "hrv": (HRV, None),
    "pulse_shape": (PULSE_SHAPE, None),
    "withheld": dict,
}
READING = {
    **each("id person_id", int),
    **each("heart_rate_bpm confidence duration_s", NUMBER),
    **each("source method note", str),
    "taken_at": TIME,
    "time_in_doubt": bool,
    "rhythm": (str, None),
    "breathing_rate_per_min": (NUMBER, None),
    "hrv": (HRV, None),
    "shape": (PULSE_SHAPE | {"wave": [NUMBER]}, None),
    "beat_intervals_ms": [(NUMBER, None)],
    "withheld": dict,
}
PERSON = {
    **each("id urgent_low_bpm urgent_high_bpm", int),
    **each("name status headline", str),
    **each("away learning", bool),
    **each("usual_low_bpm usual_high_bpm", (NUMBER, None)),
    "latest": (READING, None),
}
ALERT = {
    **each("level kind title body", str),
    "id": int,
    "person_id": (int, None),
    "raised_at": TIME,
    "ongoing": bool,
    "acknowledged_at": (TIME, None),
    "acknowledged_by": (str, None),
}
DELIVERY = {"contact": str, "state": str, "attempts": int, "sent_at": (TIME, None), "problem": (str, None)}
