"""Filippov's rule for one switch by SciPy's events, sharing no code with the library."""

import numpy as np
from scipy.integrate import solve_ivp


def event(function, direction, terminal=True):
    def wrapped(_, state):
        return function(state)

    wrapped.terminal, wrapped.direction = terminal, direction
    return wrapped


def follow(field, height, start, until, section=None):
    """`field(*state, on)` has on = 1 where `height(*state)` is positive, and 0 elsewhere.

    Return the last state, and the times and states at which `section(state)` rises through zero.
    """

    def rate(state, on):
        return np.array(field(*state, on), dtype=float)

    def flux(state, on):
        return height(*(state + 1e-30j * rate(state, on))).imag * 1e30

    def slide(state):
        up, down = flux(state, 1), flux(state, 0)
        return (down * rate(state, 1) - up * rate(state, 0)) / (down - up)

    time, state, mode, passages = 0.0, np.array(start, dtype=float), int(height(*start) > 0), []
    while time < until:
        if mode == "slide":
            motion, events = slide, [event(lambda s: flux(s, 1), 1), event(lambda s: flux(s, 0), -1)]
        else:
            motion, events = (lambda s, on=mode: rate(s, on)), [event(lambda s: height(*s), 1 - 2 * mode)]
        events += [event(section, 1, terminal=False)] if section else []
        run = solve_ivp(
            lambda _, s, f=motion: f(s),
            (time, until),
            state,
            "DOP853",
            events=events,
            rtol=1e-12,
            atol=1e-40,
            first_step=min(1e-4, until - time),
        )
        passages += zip(run.t_events[-1], run.y_events[-1], strict=True) if section else []
        time, state = run.t[-1], run.y[:, -1]
        if mode == "slide":
            mode = int(len(run.t_events[0]) > 0)
        else:
            mode = "slide" if flux(state, 1) < 0 < flux(state, 0) else 1 - mode
    return state, passages
