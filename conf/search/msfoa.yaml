name: msfoa
