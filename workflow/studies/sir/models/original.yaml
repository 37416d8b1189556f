# System (3) of the excerpt: infected and removed classes, with incidence a I^2 S.
name: SIR, original rates
equations:
  I: a*I^2*(N - I - R) - I
  R: r*(I - R/h)
parameters: {a: 1, N: 5, r: 0.5, h: 2}
assumptions: [a > 0, N > 0, 0 < r < 1, h > 0]
