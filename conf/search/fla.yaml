name: fla
