# System (6) of the excerpt. derive.py obtains it from original.yaml, and stops if the two differ.
name: SIR
equations:
  x: -b*x - c*x^3 - d*x^2*y + x^2
  y: x - y
parameters: {b: 2, c: 0.01, d: 0.05}
assumptions: [b > 0, c > 0, d > 0]
