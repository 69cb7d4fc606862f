from engine.feeder.schema import Feeder


def workbook(feeder: Feeder) -> bytes:
    raise NotImplementedError


def template() -> bytes:
    raise NotImplementedError
