# System (3) of the excerpt: infected and removed classes, with incidence a I^2 S.
name: SIR, original rates
equations:
  I: a*I^2*(N - I - R) - I
  R: r*(I - R/h)
parameters: {a: 1, N: 5, r: 0.75, h: 2}
# These say that K, nu, r1 and r2 are positive: see proof-original-assumptions in claims.yaml.
assumptions: [a > 0, N > 0, 0 < r < 1, h > 0, h*(1 - r) < r]
