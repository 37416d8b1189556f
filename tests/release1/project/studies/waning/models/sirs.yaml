name: SIRS
equations:
  S: mu - mu*S - beta*S*I + w*R
  I: beta*S*I - (mu + gamma)*I
  R: gamma*I - (mu + w)*R
parameters: {beta: 2, gamma: 0.75, mu: 0.25, w: 0.5}
window: {S: [0, 1], I: [0, 1]}
initial: {S: 0.9, I: 0.1, R: 0}
until: 10
new_infections: {I: beta*S*I}
