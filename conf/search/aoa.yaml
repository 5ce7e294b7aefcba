name: aoa
