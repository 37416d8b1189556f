# System (1.2): hosts N and parasites P.
name: macroparasites
equations:
  N: -mu*N - alpha*P + beta*N*(k*N/(k*N + P*(1 - xi)))^k
  P: -(mu + sigma)*P + K*P*N/(c + N) - alpha*N*(P/N + (P/N)^2*(k + 1)/k)
parameters: {mu: 1.2, alpha: 1, beta: 1.8, sigma: 0.5, k: 2, xi: 0.64, c: 0.1, K: 6}
assumptions: [0 < mu < beta, alpha > 0, sigma >= 0, k > 0, 0 <= xi <= 1, c > 0, K > 0]
