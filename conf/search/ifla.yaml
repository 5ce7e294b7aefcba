name: ifla
