name: SIR with treatment
equations:
  S: mu - mu*S - infection
  I: infection - (mu + gamma)*I - treatment
definitions:
  infection: beta*S*I
  treatment: r*I/(1 + a*I)
parameters: {beta: 2.5, mu: 0.5, gamma: 0.25, r: 2, a: 20}
window: {S: [0, 1.2], I: [0, 0.6]}
initial: {S: 0.9, I: 0.1}
until: 30
infected: [I]
new_infections: {I: infection}
