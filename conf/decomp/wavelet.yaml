name: wavelet
wavelet: coif5
levels: 3
threshold: heuristic # or fixed, or a number
rule: hard # or soft
space:
  wavelet: [coif5, db4, sym8]
  levels: {low: 1, high: 4}
  rule: [hard, soft]
