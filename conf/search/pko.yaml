name: pko
