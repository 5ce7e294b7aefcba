name: ho
