# A rival in the CLSSA paper.
name: bp
head: row
hidden: 5
space:
  hidden: {low: 3, high: 32}
