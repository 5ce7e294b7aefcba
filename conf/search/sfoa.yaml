name: sfoa
