name: hho
