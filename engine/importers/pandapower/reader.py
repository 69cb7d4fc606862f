from engine.feeder.schema import Feeder
from engine.importers.report import Notes


def is_pandapower(data: object) -> bool:
    return False


def read_pandapower(data: object, name: str, notes: Notes) -> Feeder:
    raise NotImplementedError
