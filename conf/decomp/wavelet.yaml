name: wavelet
wavelet: coif5
levels: 3
threshold: heuristic # or fixed, or a number
rule: hard # or soft
