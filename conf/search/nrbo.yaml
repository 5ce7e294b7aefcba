name: nrbo
