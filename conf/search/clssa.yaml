name: clssa
