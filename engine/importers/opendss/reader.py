def read_opendss(folder, entry, notes):
    raise NotImplementedError
