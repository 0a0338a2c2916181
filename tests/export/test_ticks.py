from hypothesis import given
from hypothesis import strategies as st

from gwcube.export.ticks import even_ticks, log_ticks


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6))
def test_even_ticks_span_their_range_in_round_steps(low, width):
    ticks = even_ticks(low, low + width)
    assert ticks[0] <= low + 1e-6 * width
    assert ticks[-1] >= low + (1 - 1e-6) * width
    assert 2 <= len(ticks) <= 9
    assert f"{ticks[1] - ticks[0]:.1e}"[:3] in ("1.0", "2.0", "5.0")


@given(st.floats(1e-4, 1e4), st.floats(8, 1e7))
def test_log_ticks_span_their_range_with_one_digit_each(low, ratio):
    ticks = log_ticks(low, low * ratio)
    assert ticks[0] <= low * (1 + 1e-9) < low * ratio <= ticks[-1] * (1 + 1e-9)
    assert ticks == [float(f"{tick:.0e}") for tick in ticks]
