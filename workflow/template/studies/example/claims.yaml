# Statements to check. Delete this file if you have none.
format: 1
claims:
  R0:
    statement: The basic reproduction number is \(\beta/(\mu + \gamma + r)\).
    check: identity
    text: beta/(mu + gamma + r)
    equals: R_0
  threshold: # This one is false: the bifurcation can be backward, and the audit finds a counterexample.
    statement: When \(R_0 < 1\) there is no endemic equilibrium.
    check: empty
    given: [beta > 0, mu > 0, gamma > 0, r > 0, a > 0, R_0 < 1]
    text: [I > 0, rate(S) = 0, rate(I) = 0]
