# System (1). The paper uses I_k for its thresholds as well as its variables; here the thresholds are script letters.
name: two strains
equations:
  I1: beta1*I1*S - (b + gamma1)*I1 + nu*I1*I2
  I2: beta2*I2*S - (b + gamma2)*I2 - nu*I1*I2
  S: b - b*S + gamma1*I1 + gamma2*I2 - (beta1*I1 + beta2*I2)*S
parameters: {beta1: 3, beta2: 4, b: 1/2, gamma1: 3/2, gamma2: 1/2, nu: 2}
assumptions: [nu > 0, b > 0, beta1 >= 0, beta2 >= 0, b + gamma1 > 0, b + gamma2 > 0]
# As the paper defines them. derive.py obtains each from an eigenvalue, and stops if it differs.
definitions:
  Ical_0: beta1 - beta2 - nu
  Ical_1: beta1 - b - gamma1
  Ical_2: beta2 - b - gamma2
  Ical_3: beta2*(b + gamma1 - nu) + (b + gamma2)*(nu - beta1)
  Ical_4: beta1*(b + gamma2 + nu) - (b + gamma1)*(nu + beta2)
