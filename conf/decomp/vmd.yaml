name: vmd
modes: 6
alpha: 2000
tol: 1.0e-7
dc: null # pin the first mode at frequency zero; by default where the load has little level
centres: uniform # where they start; or learned from training weeks; or fixed as learned
space:
  modes: {low: 3, high: 10}
  alpha: {low: 500, high: 5000, log: true}
