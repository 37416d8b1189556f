# System (1.1), with xi^2 I^2 where the text we have reads xi^2 I S: only then does it give (1.3).
name: microparasites
equations:
  S: beta*(S^2 + 2*xi*I*S + xi^2*I^2)/(I + S) - mu*S - K*I*S/(c + S + I)
  I: K*I*S/(c + S + I) - mu*I - alpha*I
parameters: {mu: 1.2, alpha: 1, beta: 1.8, xi: 0.44, c: 0.1, K: 4}
assumptions: [0 < mu < beta, alpha > 0, 0 <= xi <= 1, c > 0, K > 0]
