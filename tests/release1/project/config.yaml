format: 1
title: A project of release 1
style: {dpi: 50}
studies:
  waning:
    title: An epidemic with waning immunity
    cases:
      bistable: {model: switch, parameters: {a: 2.25}, shows: {cycles: []}}
    sweeps:
      transmission: {model: sirs, vary: {beta: [0.5, 3]}}
    basins:
      switch: {model: switch, grid: 8}
    series:
      outbreak: {model: sirs}
    computations:
      approach: {model: sirs, function: approach, options: {until: 5}}
    figures:
      bistable: {cases: [bistable], caption: Two stable states.}
      approach: {model: sirs, function: approach, computations: [approach], caption: The approach to the endemic state.}
    tables:
      traces: {model: sirs, function: traces, computations: [approach], caption: The trace at each equilibrium.}
