# What the excerpt states, as the text we have gives it, and the steps of our own proof. See docs/claims.md.
format: 1

settings:
  rates:
    model: original
    symbols: [x, y, alpha, beta, gamma, b, c, d, K, nu, r1, r2]
  hopf:
    model: sir
    symbols: [X]
    given: [b > 1, X > 2*b]
    put: {c: c_Hopf, d: d_Hopf, x: X, y: X}

claims:
  eq-2:
    where: system (2)
    statement: System (1) reduces to this planar system.
    check: none
    reason: The excerpt begins after system (1), so there is nothing to reduce.
  eq-3:
    where: system (3)
    statement: With \(H = KIS\), the stated \(r\), \(h\) and \(a\), and \(t = (r_2 + \nu)\tau\), system (2) becomes system (3).
    check: change
    setting: rates
    given: [r1 > 0, r2 > 0]
    put: {r: nu/(r2 + nu), h: nu/(r2 + r1), a: K/(r2 + nu)}
    from: {I: I*K*I*(N - I - R) - (r2 + nu)*I, R: nu*I - (r2 + r1)*R}
    old: {I: I, R: R}
    time: 1/(r2 + nu)
    text: {I: a*I^2*(N - I - R) - I, R: r*(I - R/h)}
    supports: [eq-6]
  eq-4:
    where: system (4)
    statement: Putting \(I = \alpha x\), \(R = \beta y\) and \(T = \gamma t\) turns system (3) into system (4).
    check: change
    setting: rates
    given: [alpha > 0, beta > 0, gamma > 0]
    old: {I: alpha*x, R: beta*y}
    time: 1/gamma
    text: &four
      x: a*alpha*gamma*N*x^2 - a*alpha^2*gamma*x^3 - a*alpha*beta*gamma*x^2*y - gamma*x
      y: alpha*gamma*r/beta*x - gamma*r/h*y
    readings: [{says: 'The new time is given by \(t = \gamma T\).', time: gamma}]
    supports: [eq-5, eq-6]
  eq-5:
    where: system (5)
    statement: The stated \(\alpha\), \(\beta\) and \(\gamma\) turn system (4) into system (5).
    check: change
    setting: rates
    put: {alpha: r/(a*h*N), beta: r/(a*N), gamma: h/r}
    from: *four
    old: {x: x, y: y}
    text: {x: -r/(a*h*N^2)*x^3 - r/(a*N^2)*x^2*y + x^2 - h/r*x, y: x - y}
    supports: [eq-6]
  eq-6:
    where: system (6)
    statement: With \(b = h/r\), \(c = r/(ahN^2)\) and \(d = r/(aN^2)\), the rescaled model is system (6).
    check: change
    setting: rates
    put: {b: h/r, c: r/(a*h*N^2), d: r/(a*N^2)}
    old: {I: r/(a*h*N)*x, R: r/(a*N)*y}
    time: h/r
    text: {x: -b*x - c*x^3 - d*x^2*y + x^2, y: x - y}
  positive-parameters:
    where: after system (6)
    statement: The parameters \(b\), \(c\) and \(d\) are positive.
    check: sign
    setting: rates
    text: [h/r > 0, r/(a*h*N^2) > 0, r/(a*N^2) > 0]
  theorem-1.1:
    where: Theorem 1.1
    statement: Every phase portrait of system (6) is one of those in the paper's Figure 1.
    check: none
    reason: >-
      The excerpt has neither Figure 1 nor the proof. It says that the proof assumes the conjecture, so the theorem
      stands only if that figure has a portrait with as many cycles as the entry for the conjecture shows.
  conjecture:
    where: the conjecture
    headline: true
    statement: System (6) has at most one limit cycle.
    check: cycles
    model: sir
    at_most: 1
    given: [d < b*c] # the stronger test: only points where the original rates make sense
    try: [{b: 4, c: 0.02, d: 0.02}, {b: 5, c: 0.0085, d: 0.027}]
    compare: [proof-two-cycles]

  proof-hopf-surface:
    where: our proof
    statement: On the Hopf surface \((X, X)\) is an equilibrium with trace 0 and determinant \(X - 2b\).
    check: identity
    setting: hopf
    text: [0, 0, 0, X - 2*b]
    equals: [rate(x), rate(y), J_x_x + J_y_y, J_x_x*J_y_y - J_x_y*J_y_x]
  proof-first-quantity:
    where: our proof
    statement: The first Lyapunov quantity is positive for \(X < 4b\), zero at \(X = 4b\) and negative beyond.
    check: sign
    setting: hopf
    text: [(4*b - X)*L_1 > 0 or (X = 4*b and L_1 = 0)]
  proof-bautin:
    where: our proof
    statement: At \(X = 4b\) the second Lyapunov quantity is positive, and \((c, d)\) unfolds the trace and the first one.
    check: sign
    model: sir
    given: [b > 1]
    text: [L_2 > 0, L_1_slope < 0, unfolding != 0]
  proof-meaningful-rates:
    where: our proof
    statement: For \(b \ge 4\) the Bautin point has positive \(c\) and \(d\), and \(r < 1\).
    check: sign
    model: sir
    symbols: [X]
    definitions: {c_0: 'at(c_Hopf, X, X_Bautin)', d_0: 'at(d_Hopf, X, X_Bautin)'}
    given: [b >= 4]
    text: [c_0 > 0, d_0 > 0, d_0 < b*c_0]
  proof-two-cycles:
    where: our proof
    statement: There is an open set of parameters with \(r < 1\) at which system (6) has two limit cycles.
    check: argument
    steps: [proof-hopf-surface, proof-first-quantity, proof-bautin, proof-meaningful-rates]
    by: Bautin's theorem (Kuznetsov, Elements of Applied Bifurcation Theory)

proofs:
  two-cycles:
    title: Two limit cycles in the SIR model
    model: sir
    theorem: >-
      System (6) can have two limit cycles, even where \(r = d/(bc) < 1\). We give two proofs: one for an open set of
      parameters near a Bautin point, and one at an explicit rational point.
    steps:
      - text: >-
          Write the endemic equilibrium as \((X, X)\). For \(b > 1\) and \(X > 2b\), its eigenvalues are \(\pm i\omega\) at
          the following \(c\) and \(d\).
        show: [c_Hopf, d_Hopf, omega_squared]
        checks: [proof-hopf-surface]
      - text: >-
          Move the point to the origin, with the linear part \(\dot{u} = v\), \(\dot{v} = -\omega^2 u\), and solve degree
          by degree for \(F = \omega^2 u^2 + v^2 + \dots\) with \(\dot{F} = L_1 v^4 + L_2 v^6 + \dots\). This is exact
          arithmetic on rational functions of \(b\) and \(X\). The first quantity changes sign at \(X = 4b\).
        show: [L_1]
        checks: [proof-first-quantity]
      - text: >-
          There the second quantity is positive. With \(T\) the trace, \((X, T)\) are local coordinates in the plane of
          \((c, d)\), and \(L_1\) has a simple zero in \(X\). So the map from \((c, d)\) to \((T, L_1)\) is regular.
        show: [L_2, unfolding, L_1_slope]
        checks: [proof-bautin]
      - text: >-
          By Bautin's theorem, two nested hyperbolic cycles exist in a wedge of parameters at this point: a stable one
          inside an unstable one. For \(b \ge 4\) the point, and so the tip of the wedge, has \(r < 1\).
        checks: [proof-meaningful-rates, proof-two-cycles]
      - text: >-
          For the second proof take the field and the horizontal section below. Each listed orbit is integrated once
          round by Taylor's method in ball arithmetic: Picard's operator encloses each step, Lagrange's remainder bounds
          its error, and the logarithmic norm of the Jacobian bounds how earlier errors grow. The orbit first returns
          to the section inside the stated interval.
        certificate: conjecture
      - text: >-
          The field crosses the section in one direction only, so each orbit and a piece of the section form a Jordan
          curve that other orbits cross one way. The curves are disjoint, and have the same winding number about each
          box that may hold an equilibrium; outside those boxes the field has no zero. Hence the rings between
          neighbouring curves hold no equilibrium. Neighbouring orbits drift in opposite directions, so each ring is
          invariant in one direction of time. By the theorem of Poincaré and Bendixson each ring holds a periodic
          orbit that is the limit of one that is not periodic, and in an analytic field such an orbit is isolated.
