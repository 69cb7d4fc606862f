def find_masters(folder):
    return []
