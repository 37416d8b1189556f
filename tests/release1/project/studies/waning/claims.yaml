format: 1
claims:
  R0:
    model: sirs
    statement: The basic reproduction number is \(\beta/(\mu + \gamma)\).
    check: identity
    text: beta/(mu + gamma)
    equals: R_0
  trace:
    model: sirs
    statement: The divergence is constant.
    check: identity
    text: -2*mu - gamma - w
    equals: trace
