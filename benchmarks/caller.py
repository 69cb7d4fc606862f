"""A visitor without a browser, who sends the requests that the page sends."""

import base64
import json
import re
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from components.jobs.rules import POLL_INTERVAL_MS
from components.state.inputs import controls_of
from engine import StudyResult, StudySettings, load_feeder

Data = dict[str, Any]

_PATIENCE_S = 300
_OPENER = build_opener(ProxyHandler({}))


def controls(feeder: str, **settings: Any) -> Data:
    return {"feeder": feeder} | controls_of(load_feeder(feeder), StudySettings(**settings))


class Caller:
    def __init__(self, address: str) -> None:
        self.address = address
        (self._page_id,) = re.findall(r'"end_id":\s*"([^"]+)"', self.fetch("").decode())
        self._callbacks = json.loads(self.fetch("_dash-dependencies"))

    def fetch(self, path: str, body: Data | None = None) -> bytes:
        content = json.dumps(body).encode() if body else None
        request = Request(self.address + path, content, {"Content-Type": "application/json"})
        with _OPENER.open(request, timeout=_PATIENCE_S) as response:
            return bytes(response.read())

    def call(self, trigger: str, values: Data, **query: str) -> Data:
        """The answer of the server's callback that has this input. `values` are by component."""
        callback = next(
            own
            for own in self._callbacks
            if not own["clientside_function"] and trigger in (i["id"] for i in own["inputs"])
        )
        names = callback["output"].strip(".").split("...")
        outputs = [dict(zip(("id", "property"), n.split(".", 1), strict=True)) for n in names]
        body = {
            "output": callback["output"],
            "outputs": outputs if callback["output"].startswith("..") else outputs[0],
            "changedPropIds": [
                f"{trigger}.{own['property']}" for own in callback["inputs"] if own["id"] == trigger
            ],
        }
        for kind in ("inputs", "state"):
            body[kind] = [own | {"value": values.get(own["id"])} for own in callback[kind]]
        path = "_dash-update-component?" + urlencode({"endId": self._page_id} | query)
        return dict(json.loads(self.fetch(path, body) or "{}"))

    def start(self, store: str, data: object) -> "Job":
        answer = self.call(store, {store: data})
        return Job(self, store, {name: answer[name] for name in ("cacheKey", "job")})

    def study(self, asked: Data) -> Data:
        """The outcome for these controls: the key of a study, or an error."""
        response = self.call("request", {"request": {"id": 1, "controls": asked}})["response"]
        if "found" in response:
            return dict(response["found"]["data"])
        return self.start("job", response["job"]["data"]).outcome()

    def draw(self, shown: Data) -> list[Data]:
        """Has the study drawn, and returns the follow-ups that the page then asks for."""
        response = self.call("scene", {"scene": {"shown": shown}})["response"]
        return list(response["drawn"]["data"]["follow_ups"])

    def result(self, shown: Data) -> StudyResult:
        answer = self.call("export-json", {"export-json": 1, "scene": {"shown": shown}})
        content = answer["response"]["download"]["data"]["content"]
        return StudyResult.model_validate_json(base64.b64decode(content))


@dataclass
class Job:
    caller: Caller
    store: str
    handles: dict[str, str]

    def poll(self) -> Data:
        return self.caller.call(self.store, {}, **self.handles)

    def cancel(self) -> None:
        self.caller.call("cancel", {"cancel": 1}, cancelJob=self.handles["job"])

    def outcome(self) -> Data:
        """Polls as the page does. Empty if the job was cancelled."""
        deadline = time.monotonic() + _PATIENCE_S
        while (answer := self.poll()) and "response" not in answer:
            if time.monotonic() > deadline:
                raise TimeoutError("the job did not end")
            time.sleep(POLL_INTERVAL_MS / 1000)
        return next((own["data"] for own in answer.get("response", {}).values()), {})
