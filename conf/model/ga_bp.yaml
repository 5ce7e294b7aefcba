# BP whose initial weights a genetic algorithm picks.
defaults: [bp, _self_]
init: ga
