"""Where jobs run and things are kept: on this machine, or on all that share a Redis."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from components.serving.folders import private_folder
from components.serving.local import LocalManager
from components.serving.options import OptionError, Options
from components.storage.studies import StudyStore
from components.storage.uploads import UploadStore

if TYPE_CHECKING:
    from components.serving.cluster import ClusterManager


class Backend(NamedTuple):
    manager: "LocalManager | ClusterManager"
    uploads: UploadStore
    studies: StudyStore

    def close(self) -> None:
        for part in self:
            part.close()


@contextmanager
def open_backend(options: Options) -> Iterator[Backend]:
    if options.redis_url:
        with closing(_shared(options)) as backend:
            yield backend
    else:
        with private_folder(options.folder) as folder, closing(_local(folder, options)) as backend:
            yield backend


def _local(folder: Path, options: Options) -> Backend:
    return Backend(
        LocalManager(folder, options),
        UploadStore(folder / "feeders"),
        StudyStore(folder / "studies"),
    )


def _shared(options: Options) -> Backend:
    try:
        from components.serving.cluster import ClusterManager
        from components.serving.redis_tls import refuse_untrusted, split_tls
        from components.storage.redis_store import RedisStore
    except ModuleNotFoundError as error:
        raise OptionError(
            f"REDIS_URL is set, but {error.name} is missing; install the redis extra"
        ) from None
    url, tls = split_tls(options.redis_url)
    if tls:
        refuse_untrusted(url, tls)
    return Backend(
        ClusterManager(options),
        UploadStore(RedisStore(url, options.secret, "feeders", **tls)),
        StudyStore(RedisStore(url, options.secret, "studies", **tls)),
    )
