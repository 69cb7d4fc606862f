"""What the servers and the workers tell each other about a job, through Redis.

Celery cannot say as much: it calls a job that it has never heard of pending, and one whose
worker has vanished too.
"""

from redis import Redis

from components.jobs.rules import PATIENCE_S

_WAITING, _STARTED, _STOPPED = b"waiting", b"started", b"stopped"
_GRACE_S = 10


class JobStatus:
    """It lasts for as long as the page keeps asking. A started job also has a lease."""

    def __init__(self, redis: Redis, job: str) -> None:
        self._redis = redis
        self._key, self._lease = f"fair-envelopes:job:{job}", f"fair-envelopes:lease:{job}"

    def create(self) -> None:
        self._redis.set(self._key, _WAITING, ex=PATIENCE_S)

    def start(self, time_limit_s: int) -> None:
        self._redis.set(self._lease, 1, ex=time_limit_s + _GRACE_S)
        if self.is_wanted():
            self._redis.set(self._key, _STARTED, xx=True, keepttl=True)

    def renew(self) -> bool:
        """Note that the job is still wanted. False if it is lost."""
        state = self._redis.getex(self._key, ex=PATIENCE_S)
        return bool(self._redis.exists(self._lease) if state == _STARTED else state)

    def stop(self) -> bool:
        """False if the job has ended already."""
        return bool(self._redis.set(self._key, _STOPPED, xx=True, keepttl=True))

    def is_wanted(self) -> bool:
        return self._redis.get(self._key) in (_WAITING, _STARTED)

    def is_stopped(self) -> bool:
        return self._redis.get(self._key) == _STOPPED

    def remove(self) -> None:
        self._redis.delete(self._key, self._lease)
